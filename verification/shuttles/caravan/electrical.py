"""The wrapper's antennas, floating nets, density and supply drop."""

from collections import Counter
from pathlib import Path

from neuro130.layout.frames.caravan.framed import Framed
from neuro130.pdk_sky130.caravan import SUPPLY_PINS, WRAPPER
from neuro130.verification.amplifiers.bench import NOMINAL
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.electrical.antenna import antenna
from neuro130.verification.electrical.density import density
from neuro130.verification.electrical.floating import floating
from neuro130.verification.electrical.supply import Load, supply_drop
from neuro130.verification.results import Results
from neuro130.verification.shuttles.wrapper_results import of_wrapper


def check_electrical(gds: Path) -> Results:
    """Nets that only a well or the substrate joins are found by `lvs.connectivity`."""
    return of_wrapper(antenna(gds, WRAPPER) | floating(gds, WRAPPER) | density(gds, WRAPPER))


def check_supplies(framed: Framed, tuned: Tuned, measured: Results, mode: str) -> Results:
    """With typical mean currents: the analog blocks' highest of any mode, the logic's in `mode`."""
    volts, performances = NOMINAL.supply_v, tuned.performances.values()
    analog = {
        "amplifier": max(found.current_a for found in performances),
        "bias": max(found.bias_current_a for found in performances),
        "modulator": 1e-6 * measured.figures["modulator.power"].value / volts,
    }
    counts = Counter(region.cell for region in framed.core.regions)
    watts = {
        part: measured.figures[f"power.digital.{mode}.{part}"].value
        for part in ("controller", "column_driver", "channel_logic", "wiring")
    }
    watts["column_driver"] += watts.pop("wiring")
    vdda, vssa, vccd, vssd = (SUPPLY_PINS[name] for name in ("vdda", "vssa", "vccd", "vssd"))
    loads = [Load(cell, vdda, vssa, amperes) for cell, amperes in analog.items()]
    loads += [Load(cell, vccd, vssd, w / volts / counts[cell]) for cell, w in watts.items()]
    return of_wrapper(supply_drop(framed.gds, loads, WRAPPER))
