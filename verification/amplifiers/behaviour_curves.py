"""The curves from which a model of the amplifier is made, for one mode."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from neuro130.verification.amplifiers.bench import FrontEnd, bench, run
from neuro130.verification.amplifiers.performance import Performance, Zeroing
from neuro130.verification.amplifiers.response import Curve, differential_output

_POINTS = 100
_SMALL = 0.005  # of the large ramp
_OVERDRIVE_V = 3.0  # what the output would reach, were it linear
_LEAST_OUTPUT_V = 0.05


@dataclass(frozen=True)
class Behaviour:
    """All are differential, but `admittance`, which is of each input to ground."""

    frequency_hz: Curve
    transfer: Curve  # complex
    admittance: Curve  # complex, in siemens
    noise_density: Curve  # V/√Hz at the output, with the omitted noise put back
    input_v: Curve  # rising, and odd about zero
    output_v: Curve  # at mid-band, into saturation
    gain: float
    zeroing: Zeroing | None = None  # the curves are then those between two zeros


def _large_signal(front_end: FrontEnd, found: Performance, folder: Path) -> tuple[Curve, Curve]:
    """A large ramp against a small one, so that the filter's own lag and droop cancel."""
    gain, ramp_s = found.response.gain, 5 / found.response.lowpass_hz
    stimulus = f"vramp ramp 0 pwl(0 0 {ramp_s:.6g} {_OVERDRIVE_V / gain / 2:.6g})\n"
    stimulus += "ein_p in_p 0 ramp 0 1\nein_n 0 in_n ramp 0 1\n.save v(out_p) v(out_n)"
    ramp = f"tran {ramp_s / _POINTS:.6g} {ramp_s:.6g} 0 {ramp_s / _POINTS:.6g}"
    shrink = f"alter ein_p gain={_SMALL}\nalter ein_n gain={_SMALL}\n"
    netlist = bench(front_end, found.codes, found.corner, stimulus)
    results = run(netlist, {"large": ramp, "small": shrink + ramp}, found.corner, folder)
    times = np.linspace(0, ramp_s, _POINTS + 1)
    large, small = (
        np.interp(times, each["time"], differential_output(each)) for each in results.values()
    )
    input_v, output_v = np.abs(small - small[0]) / _SMALL / gain, np.abs(large - large[0])
    rising = np.flatnonzero(np.diff(np.maximum.accumulate(input_v)) > 0) + 1
    # Near zero the two runs differ by their time steps, which would read as compression.
    rising = rising[input_v[rising] * gain > _LEAST_OUTPUT_V]
    input_v, output_v = input_v[rising], np.maximum.accumulate(output_v)[rising]
    return np.r_[-input_v[::-1], 0, input_v], np.r_[-output_v[::-1], 0, output_v]


def small_signal_behaviour(performance: Performance) -> Behaviour:
    """It never saturates, and takes no simulation."""
    found, zeroing = performance.in_time()
    frequency_hz, noise, gain = found.response.frequency_hz, found.noise, found.response.gain
    logs = np.log(frequency_hz), np.log(noise.frequency_hz), np.log(noise.density)
    output_v = np.array([-_OVERDRIVE_V, 0, _OVERDRIVE_V])
    curves = found.response.transfer, found.admittance.transfer, np.exp(np.interp(*logs))
    return Behaviour(frequency_hz, *curves, output_v / gain, output_v, gain, zeroing)


def behaviour_of(front_end: FrontEnd, found: Performance, folder: Path) -> Behaviour:
    input_v, output_v = _large_signal(front_end, found.in_time()[0], folder)
    return replace(small_signal_behaviour(found), input_v=input_v, output_v=output_v)
