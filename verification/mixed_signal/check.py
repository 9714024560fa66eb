"""A voltage at the electrodes must leave the serial pin as the right code, in the right slot."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.conversion import Timing, most_prescale, timing_for
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.digital.tuning import Tuning, nearest_code
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.errors import InputError, ToolError
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.amplifiers.response import Response
from neuro130.verification.amplifiers.tuner import measure_responses
from neuro130.verification.amplifiers.warm_start import solved
from neuro130.verification.benches.simulator import run_bench
from neuro130.verification.converters.cosimulation_hooks import CosimulationHooks
from neuro130.verification.mixed_signal.channel import Channel
from neuro130.verification.mixed_signal.lockstep import find_library
from neuro130.verification.mixed_signal.script import (
    FINDINGS,
    SCRIPT,
    Findings,
    Script,
    Step,
    load,
    save,
)
from neuro130.verification.results import Check, Results
from neuro130.verification.results_table import ResultsTable

_PREFIX = "mixed_signal"
_CASES = "neuro130.verification.mixed_signal.cosimulation"
_SETTLING_CYCLES = 1.2  # of the low-pass corner
_HOLDING_HZ = 1.0  # the highest high-pass corner that holds a step
_SERVO_RESET_S = 1.5e-3  # five time constants of the chopper's servo. A host gives it 40 ms
_REBUILT_ERRORS = 3  # a sum of three samples, weighed 1.5, 0.5 and 1


def _step_response(response: Response, time_s: float) -> float:
    """With its mid-band gain taken as positive: an amplifier that inverts must not pass."""
    log_hz, transfer = np.log(response.frequency_hz), response.transfer
    real = (transfer * np.sign(transfer[np.abs(transfer).argmax()].real)).real
    fine = np.linspace(log_hz[0], log_hz[-1], 200_000)
    area = np.interp(fine, log_hz, real) @ np.sin(2 * np.pi * np.exp(fine) * time_s)
    return float(2 / np.pi * area * (fine[1] - fine[0]))


def judge(script: Script, findings: Findings, response: Response, table: ResultsTable) -> None:
    ends = min(findings.logic_end_s, findings.ngspice_end_s)
    whole = ends >= script.end_s * (1 - 1e-6) and len(findings.frames) == len(script.steps)
    table.results.checks[f"{_PREFIX}.end_time"] = Check.of(
        whole,
        f"the logic reached {findings.logic_end_s * 1e3:.4f} ms and ngspice "
        f"{findings.ngspice_end_s * 1e3:.4f} ms, of {script.end_s * 1e3:.4f} ms",
    )
    moves_v = np.diff([0, *(step.input_v for step in script.steps)])
    readings = (
        (index, step, frame, f".conversion{later}" if later else "")
        for index, (step, first) in enumerate(zip(script.steps, findings.frames, strict=False))
        for later, frame in enumerate((first, *first.following))
    )
    most_lsb = script.most_error_lsb
    for index, step, frame, suffix in readings:
        if script.period:
            wanted_uv = 1e6 * step.input_v
        else:
            # The amplifier passes no DC, so each earlier move has drooped a little.
            since_s = frame.middle_s - script.start_s
            amplified_v = sum(
                move_v * _step_response(response, since_s - earlier * script.step_s)
                for earlier, move_v in enumerate(moves_v[: index + 1])
            )
            wanted_uv = 1e6 * amplified_v / response.gain
        lsb_uv = step.timing.step_uv(findings.full_scale_uv)
        error = (frame.microvolts - wanted_uv) / lsb_uv
        strays = [k for k, code in enumerate(frame.codes) if code and k != script.slot]
        name = f"gain{step.timing.gain}.{'positive' if step.input_v > 0 else 'negative'}{suffix}"
        table.note(f"{name}.error", error, "LSB")
        table.results.checks[f"{_PREFIX}.{name}"] = Check.of(
            abs(error) <= most_lsb and not strays and frame.timing == step.timing,
            f"{wanted_uv:.0f} µV at the electrodes read {frame.microvolts:.0f} µV (code "
            f"{frame.codes[script.slot]}) in channel {script.slot}: {error:+.2f} LSB "
            f"({table.source}); limit ±{most_lsb:g}"
            + (f"; channels {strays} should have read 0" if strays else ""),
        )
        if script.period:
            zeroed_uv, rebuilt_uv = frame.after_zero or (math.nan, math.nan)
            table.hold(f"{name}.zeroed", abs(zeroed_uv) / lsb_uv, "LSB", high=most_lsb)
            rebuilt_lsb = abs(rebuilt_uv - wanted_uv) / lsb_uv
            table.hold(f"{name}.rebuilt", rebuilt_lsb, "LSB", high=_REBUILT_ERRORS * most_lsb)


def holding_band(
    front_end: FrontEnd, tuning: Tuning, mode: Mode, folder: Path
) -> tuple[float, Response] | None:
    """A high-pass corner low enough to hold a step, and the response. None if the mode's will do.

    At a high corner a pseudo-resistor drains a large step faster than any linear response says.
    """
    by_code = tuning.highpass_hz
    if mode.highpass <= _HOLDING_HZ or front_end.hints.clocks or not by_code:
        return None
    highpass_hz = by_code[nearest_code(by_code, _HOLDING_HZ / 2)]
    band = tuning.band(highpass_hz, mode.lowpass)
    codes = Codes(**band.codes, **tuning.trims)
    hinted = solved(front_end, codes, NOMINAL, folder)
    return highpass_hz, measure_responses(hinted, [codes], NOMINAL, folder)[codes]


def as_long_as(own: Timing, bits: int, most: int) -> Timing:
    """A gain of 1 and the fewest bits from `bits` on, if a prescale of at most `most` allows it."""
    for fewer in range(min(bits, own.bits), own.bits + 1):
        if (prescale := own.clocks >> fewer) <= most:
            return Timing(fewer, 1, prescale)
    return own


def check_mixed_signal(
    front_end: FrontEnd,
    tuned: Tuned,
    modulator: Circuit,
    hooks: CosimulationHooks,
    tuning_file: Path,
    digital: DigitalParameters,
    folder: Path,
    levels: Sequence[tuple[int, float]] = (),
    bits: int = 7,
) -> Results:
    """In the widest band, at the typical corner, with `tuning_file` as the user gets it.

    `digital` sizes the RTL. Of `tuned` only the judge takes anything: the response to expect.
    """
    find_library()
    table = ResultsTable(_PREFIX, front_end.source if modulator.parasitics else "schematic")
    checks = table.results.checks
    tuning = Tuning.load(tuning_file)
    if not (tuning.modes and tuning.full_scale_uv and tuning.longest_tick_s):
        raise InputError(f"{tuning_file} lacks the modes, the full scale or the longest tick")
    modes, full_scale_v = tuning.modes, tuning.full_scale_uv * 1e-6
    name = max(modes, key=lambda each: (modes[each].lowpass, -modes[each].highpass))
    mode = modes[name]
    lowered = holding_band(front_end, tuning, mode, folder / "band")
    highpass_hz, response = lowered or (mode.highpass, tuned.performances[name].response)
    period, levels = 0, levels or hooks.levels
    timed = [(hooks.timing(bits, gain, modes, digital), level) for gain, level in levels]
    if front_end.hints.gives_changes:
        # The driver fits the clock to the mode's conversions, so these must be as long.
        most = most_prescale(digital.clock, tuning.longest_tick_s)
        timing = as_long_as(timing_for(mode, digital), bits, most)
        # Each of its steps takes a whole period, and at a higher gain each conversion costs more.
        timed = [(timing, level) for gain, level in levels if gain == min(levels)[0]]
        (clock,) = front_end.hints.clocks
        period = AmplifierClock(1 / clock.period_s).conversions(mode.rate)
    script = Script(
        Channel(front_end, modulator, hooks),
        digital.channels // 3,
        digital,
        tuning_file.read_text(encoding="utf-8-sig"),
        name,
        highpass_hz,
        _SETTLING_CYCLES / response.lowpass_hz,
        tuple(Step(level * full_scale_v / timing.gain, timing) for timing, level in timed),
        period,
        _SERVO_RESET_S if front_end.hints.clocks and not period else 0,
        hooks.most_error_lsb,
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / FINDINGS).unlink(missing_ok=True)
    save(script, folder / SCRIPT)
    print("progress: running the RTL with the transistors", flush=True)
    try:
        outcome = run_bench(_CASES, folder, digital)
    except ToolError as error:
        checks[f"{_PREFIX}.run"] = Check("not run", error.cause, error.log)
        return table.results
    if outcome.failed or not (folder / FINDINGS).is_file():
        detail = "the co-simulation stopped before its end time"
        checks[f"{_PREFIX}.end_time"] = Check("fail", detail, outcome.log)
    else:
        judge(script, load(folder / FINDINGS), response, table)
    return table.results
