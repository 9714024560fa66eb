"""Distortion, start-up and recovery, from transient runs."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuro130.digital.registers import BAND, TRIMS
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.netlist.spice import node
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.amplifiers.bench import TIMEOUT_S, Codes, FrontEnd, bench, run
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.response import Curve, differential_output

_SAVE = ".save v(out_p) v(out_n)"
_HARMONICS = 9
_CYCLES, _CYCLES_KEPT, _STEPS_A_CYCLE = 5, 2, 120
_TONE_V = 0.5e-3  # peak, at the input
SETTLED_V = 50e-6  # at the input: less than one step of a 7-bit converter over ±5 mV
SETTLED_COMMON_V = 0.05
RESET_SHARE = 0.8  # of the time allowed
_WATCH = 1.6  # times the time allowed
_SUPPLY_RAMP_S = 1e-3
_ELECTRODE_OFFSET_V = 0.05
_EDGE_S = 10e-6
_ARTIFACT_AT_S = 1e-3
CONFIGURED_S = 2e-3  # the driver needs 0.5 ms after the supply is up
# Femtoampere tolerances would slow each clock edge.
CLOCKED_OPTIONS = ".option method=gear abstol=1e-12"
_TIMEOUT_S_A_ZERO = 10
_FALSE_V, _STEP_SHARES = -0.5, (1, 0.7, 0.45, 0.2)
_AFTER_ZERO = 0.04  # of the clock's period: the output is on its way back, and is not judged
_RESET_CODES = Codes(**BAND.unpack(BAND.pack()), **TRIMS.unpack(TRIMS.pack()))


def run_transient(
    netlist: str, step_s: float, end_s: float, corner: Corner, folder: Path, timeout_s: float
) -> Vectors:
    """Beyond the rails the low-threshold PMOS model has solutions that make energy.

    A supply's ramp lands on one by the chance of its time steps, so then other steps are tried.
    """
    for share in _STEP_SHARES:
        step = f"{share * step_s:.6g}"
        analysis = f"stop when v(out_p) lt {_FALSE_V}\ntran {step} {end_s:.9g} 0 {step}"
        found = run(netlist, {"tran": analysis}, corner, folder, timeout_s)["tran"]
        if found["v(out_p)"].min() >= _FALSE_V:
            if found["time"][-1] < end_s * (1 - 1e-6):
                raise ToolError("the transient ended early", folder / "ngspice.log")
            return found
    cause = "ngspice found a false solution, with the output below ground"
    raise ToolError(cause, folder / "ngspice.log")


def _waveform(
    netlist: str, step_s: float, end_s: float, corner: Corner, folder: Path, zeros: float = 0
) -> Curve:
    """Rows of time, differential output and common-mode output."""
    timeout_s = TIMEOUT_S + zeros * _TIMEOUT_S_A_ZERO
    found = run_transient(f"{netlist}\n{_SAVE}", step_s, end_s, corner, folder, timeout_s)
    common = (found["v(out_p)"] + found["v(out_n)"]) / 2
    return np.array([found["time"], differential_output(found), common])


def _tone(peak_v: float, frequency_hz: float, extra: str = "dc 0", delay_s: float = 0) -> str:
    """A differential sine, and the waveform `extra` on one input."""
    return (
        f"vtone tone 0 sin(0 {peak_v / 2:.6g} {frequency_hz:.9g} {delay_s:.9g})\n"
        f"vextra extra 0 {extra}\nein_p in_p extra tone 0 1\nein_n 0 in_n tone 0 1"
    )


def harmonic_distortion(time_s: Curve, volts: Curve, frequency_hz: float) -> float:
    """Harmonics 2 to 9 over the fundamental. The fit takes out a slow drift."""
    phases = 2 * np.pi * frequency_hz * np.outer(time_s, np.arange(1, _HARMONICS + 1))
    drift = np.vander((time_s - time_s.mean()) / np.ptp(time_s), 3)
    fit = np.linalg.lstsq(np.c_[np.sin(phases), np.cos(phases), drift], volts, rcond=None)[0]
    levels = np.hypot(fit[:_HARMONICS], fit[_HARMONICS : 2 * _HARMONICS])
    return float(np.linalg.norm(levels[1:]) / levels[0])


def measure_thd(
    front_end: FrontEnd,
    codes: Codes,
    corner: Corner,
    peak_to_peak_v: float,
    frequency_hz: float,
    folder: Path,
) -> float:
    period_s = 1 / frequency_hz
    netlist = bench(front_end, codes, corner, _tone(peak_to_peak_v / 2, frequency_hz))
    step_s, end_s = period_s / _STEPS_A_CYCLE, _CYCLES * period_s
    time_s, volts, _ = _waveform(netlist, step_s, end_s, corner, folder)
    kept = time_s >= end_s - _CYCLES_KEPT * period_s
    return harmonic_distortion(time_s[kept], volts[kept], frequency_hz)


@dataclass(frozen=True)
class Settling:
    """Time counts from the event: the supply's first rise, or the artifact's last edge."""

    time_s: Curve
    output_v: Curve
    error_v: Curve  # at the input, from the tone that a settled amplifier would give
    common_error_v: Curve
    reset_s: float  # when the reset ended

    @property
    def settled_s(self) -> float:
        """When both errors last came within bounds. The run's length if they never did."""
        inside = (abs(self.error_v) <= SETTLED_V) & (abs(self.common_error_v) <= SETTLED_COMMON_V)
        after = np.flatnonzero(~inside).max(initial=-1) + 1
        return max(self.reset_s, float(self.time_s[min(after, len(self.time_s) - 1)]))


def configured_late(netlist: str, front_end: FrontEnd, codes: Codes, at_s: float) -> str:
    """A `bench` whose registers hold their reset values, as a chip's do, until the host writes."""
    for port in front_end.register_bits:
        if (bit := codes.bit(port)) != _RESET_CODES.bit(port):
            net, share = node(port), "v(configured)" if bit else "(1-v(configured))"
            source = f"b{net} {net} 0 v=v(vdd_digital)*{share}"
            netlist, count = re.subn(f"(?m)^e{re.escape(net)} .*$", source, netlist)
            if count != 1:
                raise ValueError(f"the bench has no source for {port}")
    return f"{netlist}\nvconfigured configured 0 {pwl((at_s, 0), (at_s + _EDGE_S, 1))}"


def _settling(
    front_end: FrontEnd,
    found: Performance,
    allowed_s: float,
    event_s: float,
    extra: str,
    folder: Path,
    *,
    reset: str,
    tone_from_s: float,
    power_up: str | None = None,
) -> Settling:
    """A small tone shows that the amplifier is alive, and not merely quiet.

    It starts as the reset ends, since an amplifier takes its input at that moment for zero.
    One that is zeroed must give the tone's change since its last zero.
    """
    response, (between_zeros, zeroing) = found.response, found.in_time()
    tone_hz = max(4 / allowed_s, math.sqrt(response.highpass_hz * response.lowpass_hz))
    stimulus = _tone(_TONE_V, tone_hz, extra, tone_from_s)
    if zeroing:
        stimulus += f"\n{CLOCKED_OPTIONS}"
    netlist = bench(front_end, found.codes, found.corner, stimulus, power_up=power_up, reset=reset)
    if power_up:
        netlist = configured_late(netlist, front_end, found.codes, CONFIGURED_S)
    end_s = event_s + _WATCH * allowed_s
    zeros = end_s * zeroing.clock.frequency_hz if zeroing else 0
    waveform = _waveform(netlist, 1 / tone_hz / 25, end_s, found.corner, folder, zeros)
    turn, change = 2j * np.pi * tone_hz, 1
    if zeroing:
        (clock,) = front_end.hints.clocks
        since_s = (waveform[0] - clock.delay_s) % clock.period_s - clock.high_s
        kept = since_s > _AFTER_ZERO * clock.period_s
        waveform, change = waveform[:, kept], 1 - np.exp(-turn * since_s[kept])
    time_s, volts, common = waveform
    phasor = change * np.exp(turn * (time_s - tone_from_s))
    steady = _TONE_V * (between_zeros.response.complex_at(tone_hz) * phasor).imag
    at_rest = (found.voltages["out_p"] + found.voltages["out_n"]) / 2
    errors = (volts - steady) / response.gain, common - at_rest
    return Settling(time_s - event_s, volts, *errors, max(0.0, tone_from_s - event_s))


def pwl(*points: tuple[float, float]) -> str:
    return "pwl(0 0 " + " ".join(f"{time_s:.9g} {volts:.6g}" for time_s, volts in points) + ")"


def artifact(volts: float, start_s: float, end_s: float) -> str:
    """A pulse, or a step that stays if it has no length."""
    fall = [(end_s - _EDGE_S, volts), (end_s, 0.0)] if end_s > start_s else []
    return pwl((start_s - _EDGE_S, 0.0), (start_s, volts), *fall)


def measure_start_up(
    front_end: FrontEnd, found: Performance, allowed_s: float, folder: Path
) -> Settling:
    """From 0 V on every node, with an electrode offset that arrives with the supply.

    The registers start at their reset values, at which the amplifier has no current.
    """
    up, release_s = (_SUPPLY_RAMP_S, found.corner.supply_v), RESET_SHARE * allowed_s
    reset = pwl(up, (release_s, up[1]), (release_s + _EDGE_S, 0))
    offset = pwl((_SUPPLY_RAMP_S, _ELECTRODE_OFFSET_V))
    return _settling(
        front_end,
        found,
        allowed_s,
        0,
        offset,
        folder,
        reset=reset,
        tone_from_s=release_s,
        power_up=pwl(up),
    )


def measure_recovery(
    front_end: FrontEnd,
    found: Performance,
    allowed_s: float,
    artifact_v: float,
    pulse_s: float | None,
    with_reset: bool,
    folder: Path,
) -> Settling:
    """From a pulse on one input or, with no `pulse_s`, from a step that stays."""
    event_s = _ARTIFACT_AT_S + (pulse_s or 0)
    high_v, release_s = found.corner.supply_v * with_reset, event_s + RESET_SHARE * allowed_s
    # The host must first see the artifact.
    begin_s = event_s + 0.02 * allowed_s
    reset = pwl(
        (begin_s, 0), (begin_s + _EDGE_S, high_v), (release_s, high_v), (release_s + _EDGE_S, 0)
    )
    tone_s = release_s if with_reset else 0
    return _settling(
        front_end,
        found,
        allowed_s,
        event_s,
        artifact(artifact_v, _ARTIFACT_AT_S, event_s),
        folder,
        reset=reset,
        tone_from_s=tone_s,
    )
