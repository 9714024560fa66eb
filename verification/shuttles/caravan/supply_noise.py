"""Switching noise in the wrapper, with its decoupling as drawn."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from neuro130.layout.chip.floorplan import Region
from neuro130.layout.frames.caravan.framed import Framed
from neuro130.pdk_sky130.caravan import SUPPLY_PINS, WRAPPER
from neuro130.verification.amplifiers.bench import NOMINAL, FrontEnd
from neuro130.verification.mains.reference import Montage, ground_gains
from neuro130.verification.mains.signoff import montages
from neuro130.verification.results import Results
from neuro130.verification.shuttles.caravan.mains import Inputs
from neuro130.verification.shuttles.wrapper_results import of_wrapper
from neuro130.verification.supplies.currents import (
    Current,
    clocked_current,
)
from neuro130.verification.supplies.network import Network, Package
from neuro130.verification.supplies.noise import (
    Receiver,
    Switching,
    decoupling_figures,
    supply_noise,
)
from neuro130.verification.supplies.rails import measure_rails
from neuro130.verification.supplies.sensitivity import is_simulated, rail_gains

_MACROS = ("controller", "column_driver", "channel_logic")


def placed_blocks(framed: Framed) -> list[Region]:
    return [each._replace(rect=each.rect.moved(*framed.core_at)) for each in framed.core.regions]


def wrapper_network(framed: Framed, package: Package) -> Network:
    blocks = placed_blocks(framed)
    rails = measure_rails(framed.gds, WRAPPER, SUPPLY_PINS, blocks, framed.decoupling)
    return Network(rails, blocks, framed.decoupling, package)


def _logic(blocks: Sequence[Region], measured: Results, mode: str, clock_hz: float) -> Switching:
    """The column's driver charges the wires between the macros."""
    watts = {part: measured.figures[f"power.digital.{mode}.{part}"].value for part in _MACROS}
    watts["column_driver"] += measured.figures[f"power.digital.{mode}.wiring"].value
    counts, total = Counter(block.cell for block in blocks), sum(watts.values())
    shares = {b.path: watts[b.cell] / total / counts[b.cell] for b in blocks if b.cell in watts}
    return Switching("digital", shares, clocked_current(total / NOMINAL.supply_v, clock_hz))


def _method(package: Package, montage: Montage, unmeasured: Sequence[str]) -> str:
    return (
        f"The package is assumed: {package}. Every channel has the same sine,"
        " and the logic's mean current swings from nothing to twice. A modulator is taken to reject"
        " none of its supply's ripple in band. The electrodes are 1 MΩ or the spec's, whichever is"
        f" worse, and the reference has {montage.reference_area:g} times their area."
        f"{''.join(unmeasured)} Left out: ripple above the band that sampling folds into it, the"
        " substrate's resistance, the harness and the pads' drivers."
    )


def check_supply_noise(
    framed: Framed,
    inputs: Inputs,
    front_end: FrontEnd,
    modulator: Current | None,
    measured: Results,
    mode: str,
    clock_hz: float,
    montage: Montage,
    limit_v: float,
    folder: Path,
) -> Results:
    """The currents are those of `mode`, and the band is the widest of any mode."""
    blocks, hz, package = placed_blocks(framed), inputs.band_hz, Package()
    unmeasured = [" The modulator's current is bounded as the logic's is."] * (modulator is None)
    unmeasured += [" The clocked amplifier is taken to pass ripple whole."] * (
        not is_simulated(front_end)
    )
    mean_a = 1e-6 * measured.figures["modulator.power"].value / NOMINAL.supply_v
    shares = {block.path: 1.0 for block in blocks if block.cell == "modulator"}
    sources = {
        "modulators": Switching("analog", shares, modulator or clocked_current(mean_a, clock_hz)),
        "logic": _logic(blocks, measured, mode, clock_hz),
    }
    common = [ground_gains(inputs.amplifier, inputs.pads, each, hz) for each in montages(montage)]
    rails = rail_gains(front_end, inputs.found, hz, folder)
    receiver = Receiver(hz, inputs.found.response.gain, np.max(common, axis=0), rails)
    results = supply_noise(wrapper_network(framed, package), blocks, sources, receiver, limit_v)
    results |= decoupling_figures(framed.decoupling, "decoupling")
    results |= decoupling_figures(framed.core.decoupling, "decoupling.in_core")
    note = _method(package, montage, unmeasured)
    return of_wrapper(results | Results(notes={"tapeout.supplies": note}))
