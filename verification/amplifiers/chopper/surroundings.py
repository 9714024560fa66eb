"""What electrodes, their offset, leakage and a neighbour do to the `chopper` amplifier."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from neuro130.verification.amplifiers.bench import FrontEnd, bench, run
from neuro130.verification.amplifiers.chopper.model import (
    HELD_OHMS,
    OUTPUT,
    SWEEP_HZ,
    Model,
    amplifier_in_bench,
    measure_model,
    network,
    noise_of,
    response_of,
    settled_start,
)
from neuro130.verification.amplifiers.chopper.performance import ChoppedPerformance
from neuro130.verification.amplifiers.electrodes import ELECTRODES, MICROELECTRODE, Electrode
from neuro130.verification.amplifiers.noise import thermal_energy
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import decibels, differential_output
from neuro130.verification.amplifiers.surroundings import LEAKAGES_A, BehindElectrode, signal_hz
from neuro130.verification.periodic.elements import GROUND, Element, capacitor, resistor

_TERAOHM_NETS = tuple(
    f"{net}_{side}" for net in ("gate", "added_gate", "sum", "slow") for side in "pn"
)
_CROSSTALK_SEED = 0


@dataclass(frozen=True)
class ChoppedBehindElectrode(BehindElectrode):
    growth_per_s: float


def _electrodes(electrode: Electrode, energy: float = 0) -> Iterator[Element]:
    for side in "pn":
        tissue, tip, pin = (f"{net}_{side}" for net in ("tissue", "tip", "in"))
        yield resistor("source", tissue, GROUND, HELD_OHMS)
        yield resistor("electrode", tissue, tip, electrode.series_ohms, energy=energy)
        yield resistor("electrode", tip, pin, electrode.parallel_ohms, energy=energy)
        yield capacitor("electrode", tip, pin, electrode.capacitance_f)


def with_edges(front_end: FrontEnd, found: ChoppedPerformance, folder: Path) -> list[Element]:
    """The amplifier on quiet lines, and the conductance that the clock's edges add to its input."""
    amplifier = measure_model(front_end, found.codes, found.corner, folder).on_quiet_lines
    return [*amplifier, resistor("edges", "in_p", "in_n", 1 / found.edge_siemens)]


def measure_electrodes(
    front_end: FrontEnd, found: ChoppedPerformance, folder: Path
) -> dict[str, ChoppedBehindElectrode]:
    """With the same electrode on both inputs."""
    amplifier = with_edges(front_end, found, folder)
    at_hz, behind = signal_hz(found), {}
    for name, electrode in ELECTRODES.items():
        whole = network(amplifier, _electrodes(electrode, thermal_energy(found.corner)))
        output = whole.sensitivity(OUTPUT, SWEEP_HZ)
        response, noise = response_of(output), noise_of(output, found.noise.band_hz)
        gain = response.at(at_hz)
        behind[name] = ChoppedBehindElectrode(
            response, gain, at_hz, noise.output_v / gain, whole.growth_per_s
        )
    return behind


def _gain_change_db(model: Model, found: Performance) -> float:
    response = response_of(model.driven.sensitivity(OUTPUT, SWEEP_HZ))
    return float(decibels(response.at(signal_hz(found)) / found.response.at(signal_hz(found))))


def measure_offset_gain_change(
    front_end: FrontEnd, found: Performance, offset_v: float, folder: Path
) -> float:
    """The most, in dB, that the servo's cancelling an offset of either sign moves the gain."""
    models = (
        measure_model(front_end, found.codes, found.corner, folder / name, offset_v=volts)
        for name, volts in (("up", offset_v), ("down", -offset_v))
    )
    return float(np.max([abs(_gain_change_db(model, found)) for model in models]))


def measure_leakage(front_end: FrontEnd, found: Performance, folder: Path) -> dict[str, float]:
    """The output's offset with a leak from one of the servo's summing nodes to ground."""
    cards = (f"ileak {front_end.hints.summing_nodes[0]} vssa 0", *settled_start(front_end))
    netlist = bench(front_end, found.codes, found.corner, in_amplifier=cards)
    analyses = {name: f"alter i.xa.ileak {amps:g}\nop" for name, amps in LEAKAGES_A.items()}
    results = run(netlist, analyses, found.corner, folder)
    return {name: abs(float(differential_output(op)[0])) for name, op in results.items()}


def measure_common_leakage(front_end: FrontEnd, found: Performance, folder: Path) -> float:
    """The change of gain, in dB, with the larger leak from the gates of all three stages."""
    leaks = [f"ileak_{net} {net} vssa {max(LEAKAGES_A.values()):g}" for net in _TERAOHM_NETS]
    model = measure_model(front_end, found.codes, found.corner, folder, in_amplifier=leaks)
    return _gain_change_db(model, found)


def measure_crosstalk(front_end: FrontEnd, found: Performance, folder: Path) -> float:
    """As for any amplifier: the victim has mismatch and microelectrodes, on either side."""
    corner, pair = (
        replace(found.corner, mismatch_seed=_CROSSTALK_SEED),
        replace(front_end, channels=1),
    )
    model = measure_model(pair, found.codes, corner, folder)
    shared, placed = model.shared_nets, amplifier_in_bench(pair)
    shared |= {"vdd_amplifier": "vdd_row", "vdd_bias": GROUND}
    # The controls stay on true ground.
    ours = [each.on({GROUND: "vss_row"}).on(shared) for each in model.amplifier]
    own = {net for each in ours for net in each.nets if net.startswith(("xa.", "in_", "out_"))}
    theirs = {net: f"next_{net}" for net in own}
    ohms = max(front_end.supply_ohms, HELD_OHMS)
    both = [
        *ours,
        *(each.on(theirs) for each in ours),
        *(each.on(shared) for each in model.bias),
        *(resistor("row", rail, GROUND, ohms) for rail in ("vdd_row", "vss_row")),
        *(resistor("source", f"next_in_{side}", GROUND, HELD_OHMS) for side in "pn"),
        *_electrodes(MICROELECTRODE),
    ]
    couplings = [
        capacitor("next", placed.node(a), placed.node(b), farads).on({GROUND: "vss_row"}).on(shared)
        for a, b, farads in front_end.neighbours
    ]
    band_hz = np.geomspace(found.response.highpass_hz, found.response.lowpass_hz * 1.8, 20)
    worst = 0.0
    for end in (0, 1)[: 2 if couplings else 1]:
        between = (
            replace(c, nets=(theirs.get(c.nets[end], c.nets[end]), c.nets[1 - end]))
            for c in couplings
        )
        whole = network(both, between)
        victim = whole.sensitivity(OUTPUT, band_hz)
        neighbour = whole.sensitivity({theirs[n]: sign for n, sign in OUTPUT.items()}, band_hz)
        for drive in ({"next_in_p": 1.0}, {"next_in_n": 1.0}):
            ratio = np.abs(victim.transfer(drive) / neighbour.transfer(drive))
            worst = float(np.max(ratio, initial=worst))
    return worst
