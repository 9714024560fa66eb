"""What electrodes, leakage, neighbours and the enable bit do to a typical amplifier."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130.netlist.spice import node
from neuro130.verification.amplifiers.bench import (
    DIFFERENTIAL_INPUT,
    FrontEnd,
    bench,
    channel,
    drive,
    run,
)
from neuro130.verification.amplifiers.electrodes import ELECTRODES, MICROELECTRODE, Electrode
from neuro130.verification.amplifiers.noise import band_power, omitted_sources
from neuro130.verification.amplifiers.performance import NOISE_SWEEP, Performance
from neuro130.verification.amplifiers.response import SWEEP, Response, decibels, differential_output

LEAKAGES_A = {"10fa": 10e-15, "100fa": 100e-15}
_CROSSTALK_SEED = 0


@dataclass(frozen=True)
class BehindElectrode:
    response: Response  # from the tissue's side
    gain: float  # at `frequency_hz`
    frequency_hz: float
    noise_v: float  # the output noise, the electrodes' own included, over `gain`


def _electrode(name: str, tissue: str, pin: str, electrode: Electrode) -> str:
    return (
        f"rseries_{name} {tissue} tip_{name} {electrode.series_ohms:g}\n"
        f"rparallel_{name} tip_{name} {pin} {electrode.parallel_ohms:g}\n"
        f"cparallel_{name} tip_{name} {pin} {electrode.capacitance_f:g}"
    )


def signal_hz(found: Performance) -> float:
    """1 kHz, at which electrodes are rated, if that is well within the band."""
    return min(1e3, found.response.lowpass_hz / 4)


def measure_electrodes(
    front_end: FrontEnd, found: Performance, folder: Path
) -> dict[str, BehindElectrode]:
    """With the same electrode on both inputs."""
    stimulus = DIFFERENTIAL_INPUT.replace(" in_", " tissue_")
    for side in "pn":
        stimulus += "\n" + _electrode(side, f"tissue_{side}", f"in_{side}", MICROELECTRODE)
    noisy = omitted_sources(found.noise)
    netlist = bench(front_end, found.codes, found.corner, stimulus, in_amplifier=noisy)
    analyses = {}
    for name, (farads, parallel, series) in ELECTRODES.items():
        values = {"cparallel": farads, "rparallel": parallel, "rseries": series}
        fit = [f"alter {part}_{side} {value:g}" for part, value in values.items() for side in "pn"]
        analyses[f"ac_{name}"] = "\n".join((*fit, SWEEP))
        analyses[f"noise_{name}"] = f"noise v(out_p,out_n) vin_p {NOISE_SWEEP}\nsetplot previous"
    results = run(netlist, analyses, found.corner, folder)
    behind = {}
    for name in ELECTRODES:
        response, spectrum = Response.of(results[f"ac_{name}"]), results[f"noise_{name}"]
        density = spectrum["frequency"].real, spectrum["onoise_spectrum"] ** 2
        output_v = math.sqrt(band_power(*density, found.noise.band_hz))
        gain = response.at(signal_hz(found))
        behind[name] = BehindElectrode(response, gain, signal_hz(found), output_v / gain)
    return behind


def measure_offset_gain_change(
    front_end: FrontEnd, found: Performance, offset_v: float, folder: Path
) -> float:
    """The most, in dB, that an offset of either sign on one electrode moves the gain."""
    offsets = {"none": 0, "up": offset_v, "down": -offset_v}
    analyses = {name: f"alter vin_p dc={volts:g}\n{SWEEP}" for name, volts in offsets.items()}
    results = run(bench(front_end, found.codes, found.corner), analyses, found.corner, folder)
    none, *others = (Response.of(sweep).gain_db for sweep in results.values())
    return float(np.max(np.abs(np.array(others) - none)))


def measure_leakage(front_end: FrontEnd, found: Performance, folder: Path) -> dict[str, float]:
    """The output's offset with a leak from one summing node to ground."""
    leak = f"ileak {node(front_end.hints.summing_nodes[0])} vssa 0"
    netlist = bench(front_end, found.codes, found.corner, in_amplifier=[leak])
    analyses = {name: f"alter i.xa.ileak {amps:g}\nop" for name, amps in LEAKAGES_A.items()}
    results = run(netlist, analyses, found.corner, folder)
    return {name: abs(float(differential_output(op)[0])) for name, op in results.items()}


def measure_common_leakage(front_end: FrontEnd, found: Performance, folder: Path) -> float:
    """The change of gain, in dB, with the larger leak from both summing nodes to ground."""
    amps, nodes = max(LEAKAGES_A.values()), front_end.hints.summing_nodes
    leaks = [f"ileak_{node(net)} {node(net)} vssa {amps:g}" for net in nodes]
    netlist = bench(front_end, found.codes, found.corner, in_amplifier=leaks)
    response = Response.of(run(netlist, {"ac": SWEEP}, found.corner, folder)["ac"])
    return float(decibels(response.at(signal_hz(found)) / found.response.at(signal_hz(found))))


def measure_powered_down(front_end: FrontEnd, found: Performance, folder: Path) -> float:
    """The supply current a tenth of a second after `enable` falls."""
    netlist = bench(front_end, found.codes, found.corner, enable="pwl(0 1 1m 1 1.01m 0)")
    results = run(f"{netlist}\n.save i(vamplifier)", {"tran": "tran 1m 0.1"}, found.corner, folder)
    # The last two points straddle any ringing of the integration method.
    return abs(float(results["tran"]["i(vamplifier)"][-2:].mean()))


def measure_crosstalk(front_end: FrontEnd, found: Performance, folder: Path) -> float:
    """The most, as a ratio, of a neighbour's signal that shows in the band.

    The two share the bias lines and a resistance in each supply. The victim sits behind
    microelectrodes, and has mismatch: a balanced circuit would reject all that is shared.
    Each of the neighbour's inputs is driven alone, from either side of the victim.
    """
    corner = replace(found.corner, mismatch_seed=_CROSSTALK_SEED)
    rails = {"vdda": "vdd_row", "vssa": "vss_row"}
    own = ("in_p", "in_n", "out_p", "out_n")
    theirs = rails | {port: f"next_{port}" for port in own}
    theirs |= {line: f"local_{line}" for line in front_end.bias_lines}
    ours = rails | {line: f"local_{line}" for line in front_end.bias_lines}

    def net(instance: str, name: str) -> str:
        if name not in front_end.amplifier.ports:
            return f"{instance}.{node(name)}"
        return node((ours if instance == "xa" else theirs).get(name, name))

    cards = [
        "vin_p next_in_p 0 dc 0 ac 0\nvin_n next_in_n 0 dc 0 ac 0",
        f"rrow_vdd vdd_amplifier vdd_row {max(front_end.supply_ohms, 1e-3):g}",
        f"rrow_vss vss_row 0 {max(front_end.supply_ohms, 1e-3):g}",
        *(_electrode(side, "0", f"in_{side}", MICROELECTRODE) for side in "pn"),
        channel(front_end, "xc", theirs),
    ]
    worst = 0.0
    low_hz, high_hz = found.response.highpass_hz, found.response.lowpass_hz
    sweep = f"ac dec 4 {low_hz:.4g} {high_hz * 1.8:.4g}"
    analyses = {"p": f"{drive(in_p=1)}\n{sweep}", "n": f"{drive(in_n=1)}\n{sweep}"}
    for first, second in (("xa", "xc"), ("xc", "xa"))[: 2 if front_end.neighbours else 1]:
        couplings = (
            f"cnext{index} {net(first, a)} {net(second, b)} {farads:g}"
            for index, (a, b, farads) in enumerate(front_end.neighbours)
        )
        stimulus = "\n".join((*cards, *couplings))
        pair = replace(front_end, channels=1)
        netlist = bench(pair, found.codes, corner, stimulus, rails=("vdd_row", "vss_row"))
        for result in run(netlist, analyses, corner, folder / first).values():
            ratio = differential_output(result) / differential_output(result, "next_out")
            worst = float(np.max(np.abs(ratio), initial=worst))
    return worst
