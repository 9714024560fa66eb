"""The modulator behind the real amplifier, both on the whole bias generator."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers import bench as amplifier
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.transients import run_transient
from neuro130.verification.amplifiers.warm_start import hinted, solved
from neuro130.verification.converters.clamp import amperes, clamp
from neuro130.verification.converters.noise import Floats
from neuro130.verification.converters.second_order.bench import PARK
from neuro130.verification.converters.second_order.measure import Characterised

_STREET_F = 30e-15  # the wires between the two blocks
_STEPS_A_CYCLE = 128
_SETTLING_CYCLES = 2.0  # of the low-pass corner
_SLOW_SHARE = 0.02  # of the tone: a high-pass corner below it only drifts, and is not waited for
_HARMONICS = 9
_POINTS = 32


def amplifier_at(
    front_end: FrontEnd, codes: Codes, lowpass_hz: float, corner: Corner, folder: Path
) -> Performance:
    """With the bias trim that this die gets, at the typical supply and temperature."""
    die = replace(corner, supply_v=NOMINAL.supply_v, temperature_c=NOMINAL.temperature_c)
    testbench = front_end.testbench
    codes = codes._replace(trim=testbench.pick_trim(front_end, codes, lowpass_hz, die, folder))
    near = solved(front_end, codes, corner, folder)
    return testbench.performance(near, codes, corner, folder=folder / "performance")


def common_mode_v(found: Performance) -> float:
    return round((found.voltages["out_p"] + found.voltages["out_n"]) / 2, 4)


def _modulator(found: Characterised) -> str:
    """Parked, with its first integrator shorted."""
    circuit, _ = found.bench.converter.simulated
    inner = {name.partition(".")[2]: v for name, v in found.bench.voltages if "xmodulator" in name}
    nets = {"in_p": "out_p", "in_n": "out_n", "vdda": "vdd", "vssa": "0"}
    nets |= {"sample": "0", "integrator_reset": "0"}
    subcircuit = amplifier.subcircuit(circuit, amplifier.nodesets(circuit, inner))
    return "\n".join((subcircuit, amplifier.instance("xmodulator", circuit, nets), clamp(), PARK))


def integrated_tone(
    front_end: FrontEnd,
    source: Performance,
    found: Characterised,
    peak_to_peak_v: float,
    hz: float,
    folder: Path,
) -> Floats:
    """One period of the current into the first integrator, for a tone at the electrodes.

    It is in volts at the input of a linear transconductor, and has no mean.
    """
    corner, codes = source.corner, source.codes._replace(reference_trim=found.bench.trim)
    stimulus = (
        f"vtone tone 0 sin(0 {peak_to_peak_v / 4} {hz})",
        "ein_p in_p 0 tone 0 1\nein_n 0 in_n tone 0 1",
        _modulator(found),
        # The modulator's microamperes round off more than the amplifier's tolerance.
        ".option abstol=1e-13\n.save v(out_p) i(vclamp)",
    )
    unloaded = replace(hinted(front_end, source.voltages), load_f=_STREET_F)
    netlist = amplifier.bench(unloaded, codes, corner, "\n".join(stimulus))
    start_s = _SETTLING_CYCLES / source.response.lowpass_hz
    if source.response.highpass_hz > _SLOW_SHARE * hz:
        start_s += 1 / source.response.highpass_hz
    span = 1 / hz / _STEPS_A_CYCLE, start_s + 2 / hz
    run = run_transient(netlist, *span, corner, folder, amplifier.TIMEOUT_S)
    kept = run["time"] >= start_s

    def waves(turns: Floats) -> Floats:
        phases = 2 * np.pi * np.outer(turns, np.arange(1, _HARMONICS + 1))
        return np.hstack((np.sin(phases), np.cos(phases)))

    # The straight line takes out the high-pass filter's slow start.
    turns = hz * run["time"][kept]
    volts = amperes(run)[kept] / found.statics.siemens
    sizes = np.linalg.lstsq(np.c_[waves(turns), np.vander(turns, 2)], volts, rcond=None)[0]
    return np.asarray(waves(np.arange(_POINTS) / _POINTS) @ sizes[:-2])
