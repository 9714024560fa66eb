"""The driven ground on the real bias generator: its two-port, its limits, and its start."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from neuro130.analog.driven_ground import (
    DRIVE,
    ENABLE,
    SENSE,
    TARGET,
    driven_ground_alone,
    ground_starting_voltages,
)
from neuro130.pdk_sky130.circuit import Circuit, Resistor
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.amplifiers.bench import (
    OPTIONS,
    Codes,
    FrontEnd,
    instance,
    nodesets,
    run,
    subcircuit,
)
from neuro130.verification.amplifiers.idle_ports import hold, idle_ports
from neuro130.verification.amplifiers.response import Curve
from neuro130.verification.couplings import grounded_couplings

START_S = 5e-3
_SWEEP = "dec 8 10m 10meg"
# One transient: the output is forced to each rail; then the same while off; then it starts again.
_OFF_S, _ON_S, _EDGE_S = 4e-3, 64e-3, 20e-6
_FORCED_S = (0.5e-3, 1e-3, 3e-3, 24e-3, 25e-3, 44e-3, 45e-3)
_FORCED_LEVELS = (0, 0, 1, 1, 0.5, 0.5, 0)
_RESTED_S = (23.9e-3, 43.9e-3, 62.9e-3)
_RELEASED_S = 63e-3
_SMALL_COUPLING_F = 1e-15


@dataclass(frozen=True)
class Driver:
    frequency_hz: Curve
    siemens: Curve  # [frequency, the port that draws, the port that moves]: sense, then drive
    noise_a: Curve  # per √Hz, from the output into a short circuit
    power_w: float
    source_a: float  # the most, with the tissue anywhere between the rails
    sink_a: float
    off_a: float  # the same while it is off, or its supply's current if that is more
    error_v: float  # from `bias_common`, START_S after it is enabled with the tissue at 0 V


def driver_in(block: Circuit) -> Circuit:
    """Its part of a block. Wiring capacitance to the block's other nets counts as to ground."""
    alone = driven_ground_alone()
    parts = tuple(part for part in block.parts if any(n.startswith("ground_") for n in part.nets))
    kept = replace(alone, parts=parts)
    links = (net for part in parts if isinstance(part, Resistor) for net in part.nodes)
    nets = set(kept.nets)
    couplings = grounded_couplings(
        block.parasitics,
        lambda c: {c.a, c.b} <= nets and c.farads >= _SMALL_COUPLING_F,
        {*nets, *links},
    )
    ohms = tuple(entry for entry in block.port_ohms if entry[0] in (SENSE, DRIVE))
    return replace(kept, parasitics=couplings, port_ohms=ohms)


def _switched(level: float, *times_s: float) -> str:
    """A waveform that starts at `level`, and changes between that and 0 at each time."""
    levels = (level, 0)
    edges = (
        f"{at:g} {levels[n % 2]} {at + _EDGE_S:g} {levels[1 - n % 2]}"
        for n, at in enumerate(times_s)
    )
    return f"dc {level} pwl({' '.join(edges)})"


def _netlist(driver: Circuit, front_end: FrontEnd, codes: Codes, supply_v: float) -> str:
    """A follower, whose loop `vloop` breaks. Only the transient loads it."""
    bias = replace(front_end.bias, parasitics=())
    forced = (f"{at} {supply_v * v}" for at, v in zip(_FORCED_S, _FORCED_LEVELS, strict=True))
    return "\n".join(
        (
            OPTIONS,
            subcircuit(driver, nodesets(driver, ground_starting_voltages(supply_v))),
            replace(front_end, bias=bias).shared_bias(supply_v),
            f"vbias vdd 0 {supply_v}",
            f"vdriver vdda 0 {supply_v}",
            f"venable {ENABLE} 0 {_switched(supply_v, _OFF_S, _ON_S)}",
            *hold(idle_ports([bias], ()), "vdd", "0", codes._asdict()),
            instance("xb", bias, {"vdda": "vdd", "vssa": "0"}),
            instance("xg", driver, {"vssa": "0"}),
            f"vloop {SENSE} {DRIVE} dc 0 ac 1",
            f"iprobe 0 {DRIVE} dc 0 ac 0",
            f"vforce forced 0 dc 0 pwl({' '.join(forced)})",
            f"vfree free 0 {_switched(1, _EDGE_S, _RELEASED_S)}",
            f"bforce {DRIVE} forced i=v({DRIVE},forced)*(1-v(free))/1k",
            f"vapart apart 0 {_switched(1, _RELEASED_S)}",
            f"bbody {DRIVE} body i=v({DRIVE},body)*(1-v(apart))/10k",
            "cbody body 0 200p",
            "rbleed body 0 1g",
        )
    )


def _admittances(by_loop: Vectors, by_probe: Vectors) -> Curve:
    sweeps = (by_loop, 0), (by_probe, 1)
    volts = np.array([[sweep[f"v({port})"] for port in (SENSE, DRIVE)] for sweep, _ in sweeps])
    amperes = np.array([[-sweep["i(vloop)"], probe + sweep["i(vloop)"]] for sweep, probe in sweeps])
    return np.asarray(amperes.T @ np.linalg.inv(volts.T))


def measure_driver(
    driver: Circuit, front_end: FrontEnd, codes: Codes, corner: Corner, folder: Path
) -> Driver:
    supply_v = corner.supply_v
    analyses = {
        "op": "op",
        "loop": f"ac {_SWEEP}",
        "probe": f"alter @vloop[acmag]=0\nalter @iprobe[acmag]=1\nac {_SWEEP}",
        "noise": f"noise v({DRIVE}) iprobe {_SWEEP}\nsetplot previous",
        "time": f"option abstol=1e-11 reltol=1e-3 method=gear\ntran 1m {_ON_S + START_S}",
    }
    found = run(_netlist(driver, front_end, codes, supply_v), analyses, corner, folder)
    course, time_s = found["time"], found["time"]["time"]
    on = course["i(vforce)"][(time_s > _FORCED_S[0]) & (time_s < _OFF_S)]
    off = [np.interp(_RESTED_S, time_s, course[f"i({each})"]) for each in ("vforce", "vdriver")]
    return Driver(
        found["loop"]["frequency"].real,
        _admittances(found["loop"], found["probe"]),
        found["noise"]["onoise_spectrum"] / np.abs(found["probe"][f"v({DRIVE})"]),
        -float(found["op"]["i(vdriver)"][0]) * supply_v,
        float(on.max()),
        -float(on.min()),
        float(np.abs(off).max()),
        abs(float(course["v(body)"][-1] - course[f"v({TARGET})"][-1])),
    )
