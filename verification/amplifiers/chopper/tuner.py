"""The `chopper` amplifier's register codes, found with its clock running."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.analog.amplifiers.chopper import BOOST_TRIM, trim_step_siemens
from neuro130.analog.bias.generator import (
    COUNT_BITS,
    HIGHPASS,
    TRIM,
    TRIM_BASE,
    TRIM_RESET,
)
from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.modes import Mode
from neuro130.digital.tuning import Band, Tuning
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.chopper.defaults import LOW_NOISE
from neuro130.verification.amplifiers.chopper.edges import measure_running
from neuro130.verification.amplifiers.chopper.model import (
    CLOCK_HZ,
    OUTPUT,
    SWEEP_HZ,
    admittance_of,
    measure_model,
    response_of,
)
from neuro130.verification.amplifiers.chopper.performance import measure_response
from neuro130.verification.amplifiers.slow_signals import IMPEDANCE_HZ

_COUNTS = 1 << COUNT_BITS
_CODES_AN_E_FOLD = 17  # of `highpass`, roughly
_ROUNDS = 5


class _State(NamedTuple):
    """Of the circuit's switches, which the range of `lowpass` sets."""

    first: Codes
    step_siemens: float  # of the boost's trim
    spare_steps: float  # from a negative resistance


# The lower ranges lack the current to settle within a half period.
_LOW_POWER = _State(Codes(3 * _COUNTS + 21, 91, segments=4), trim_step_siemens(), 0.2)
_LOW_NOISE = _State(Codes(2 * _COUNTS + 54, 99, segments=4), trim_step_siemens(True), 0.8)


class _Found(NamedTuple):
    highpass_hz: float
    lowpass_hz: float
    input_siemens: float

    def spare_steps(self, state: _State) -> float:
        return self.input_siemens / state.step_siemens - state.spare_steps

    def miss(self, mode: Mode, state: _State) -> float:
        corners = np.log([self.highpass_hz / mode.highpass, self.lowpass_hz / mode.lowpass])
        steps = self.spare_steps(state)
        return float(np.abs(corners).sum() + (0.1 * steps if steps > 0 else 1 - steps))


def _measure(front_end: FrontEnd, codes: Codes, folder: Path) -> _Found:
    """Without the clock's edges."""
    driven = measure_model(front_end, codes, NOMINAL, folder).driven
    response = response_of(driven.sensitivity(OUTPUT, SWEEP_HZ))
    siemens = admittance_of(driven, np.array([IMPEDANCE_HZ])).transfer[0].real / 2
    found = _Found(response.highpass_hz, response.lowpass_hz, float(siemens))
    if not all(map(math.isfinite, found)):
        raise ToolError(f"the amplifier has no pass band at {codes}", folder / "rest/ngspice.log")
    return found


def _within(code: float, bits: int, least: int = 0) -> int:
    return min(max(round(code), least), (1 << bits) - 1)


def _next_codes(mode: Mode, state: _State, codes: Codes, found: _Found) -> Codes:
    """The boost gets the least trim that leaves the input a positive resistance."""
    count = codes.lowpass % _COUNTS * mode.lowpass / found.lowpass_hz
    highpass = codes.highpass + _CODES_AN_E_FOLD * math.log(mode.highpass / found.highpass_hz)
    segments = codes.segments - math.floor(found.spare_steps(state))
    return Codes(
        lowpass=codes.lowpass // _COUNTS * _COUNTS + _within(count, COUNT_BITS, least=1),
        highpass=_within(highpass, len(HIGHPASS)),
        segments=_within(segments, len(BOOST_TRIM)),
    )


def _bands(
    front_end: FrontEnd, modes: Mapping[str, Mode], state: _State, folder: Path
) -> Iterator[tuple[str, Band]]:
    first = _measure(front_end, state.first, folder / "round0")
    running = measure_running(front_end, state.first, NOMINAL, folder / "running")
    edge_siemens = running.input_siemens - first.input_siemens
    found = {state.first: first._replace(input_siemens=running.input_siemens)}
    for name, mode in modes.items():
        codes = state.first
        for _ in range(_ROUNDS):
            if codes not in found:
                new = _measure(front_end, codes, folder / f"round{len(found)}")
                found[codes] = new._replace(input_siemens=new.input_siemens + edge_siemens)
            codes = _next_codes(mode, state, codes, found[codes])
        misses = {codes: each.miss(mode, state) for codes, each in found.items()}
        best = min(misses, key=misses.__getitem__)
        yield name, Band(mode.highpass, mode.lowpass, best.highpass, best.lowpass, best.segments)


def tune(front_end: FrontEnd, modes: Mapping[str, Mode], folder: Path) -> Tuning:
    """With no tables: the boost's trim holds only for the band that it was found in."""
    bands: dict[str, Band] = {}
    # Low power comes first: the driver takes it for a mode that has these corners and no name.
    if plain := {name: mode for name, mode in modes.items() if name != LOW_NOISE}:
        bands.update(_bands(front_end, plain, _LOW_POWER, folder))
    if quiet := {name: mode for name, mode in modes.items() if name == LOW_NOISE}:
        bands.update(_bands(front_end, quiet, _LOW_NOISE, folder / LOW_NOISE))
    return Tuning(TRIM_RESET, bands, {}, {}, AmplifierClock(CLOCK_HZ))


def pick_trim(
    front_end: FrontEnd, codes: Codes, lowpass_hz: float, corner: Corner, folder: Path
) -> int:
    """The low-pass corner goes nearly as the current, and so two measurements give the trim."""
    trim = codes.trim
    for attempt in range(2):
        scratch = folder / f"round{attempt}"
        found_hz = measure_response(
            front_end, codes._replace(trim=trim), corner, scratch
        ).lowpass_hz
        if not math.isfinite(found_hz):
            raise ToolError("the amplifier has no low-pass corner", scratch / "rest/ngspice.log")
        trim = _within((TRIM_BASE + trim) * lowpass_hz / found_hz - TRIM_BASE, len(TRIM))
    return trim
