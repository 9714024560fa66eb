"""Find the register codes of each mode, and the trim of each chip, by simulation."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from neuro130.analog.bias.generator import (
    COUNT_BITS,
    HIGHPASS,
    LOWPASS,
    TRIM,
    TRIM_BASE,
    TRIM_RESET,
)
from neuro130.digital.modes import Mode
from neuro130.digital.tuning import Band, Tuning, nearest_code
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd, bench, run, set_codes
from neuro130.verification.amplifiers.response import SWEEP, Response
from neuro130.verification.amplifiers.warm_start import solved

_RANGES = range(0, 1 << len(LOWPASS), 1 << COUNT_BITS)
_COUNTS = 6, 20, 63
_HIGHPASS_CODES = 0, 48, 96, 144, 176, 208, 232, (1 << len(HIGHPASS)) - 1
_TRIM_CODES = 0, TRIM_RESET, (1 << len(TRIM)) - 1
# Each corner is surveyed with the other far from it.
_SURVEY = Codes(lowpass=_RANGES[-1] + 48, highpass=48)
_ROUNDS = 4


def response_analyses(front_end: FrontEnd, settings: Iterable[Codes]) -> dict[str, str]:
    return {sweep_name(codes): f"{set_codes(front_end, codes)}\n{SWEEP}" for codes in settings}


def sweep_name(codes: Codes) -> str:
    return "_".join(("ac", *map(str, codes)))


def measure_responses(
    front_end: FrontEnd, settings: Iterable[Codes], corner: Corner, folder: Path
) -> dict[Codes, Response]:
    """Many settings in one run of the simulator."""
    wanted = list(settings)
    netlist = bench(front_end, wanted[0], corner) + "\n.save v(out_p) v(out_n)"
    results = run(netlist, response_analyses(front_end, wanted), corner, folder)
    return {codes: Response.of(results[sweep_name(codes)]) for codes in wanted}


def _filled(surveyed: Mapping[int, float], axis: Callable[[int], float]) -> dict[int, float]:
    """Every code between the surveyed ones that gave a corner, on a logarithmic line."""
    known = {code: hertz for code, hertz in surveyed.items() if math.isfinite(hertz)}
    if not known:
        return {}
    codes = range(min(known), max(known) + 1)
    logs = np.interp(list(map(axis, codes)), list(map(axis, known)), np.log([*known.values()]))
    return {code: float(f"{math.exp(log):.4g}") for code, log in zip(codes, logs, strict=True)}


def _rising(table: Mapping[int, float]) -> dict[int, float]:
    """Where ranges overlap, the lower one has the finer steps."""
    kept, highest = {}, 0.0
    for code, hertz in table.items():
        if hertz > highest:
            kept[code] = highest = hertz
    return kept


def _survey(front_end: FrontEnd, folder: Path) -> tuple[dict[int, float], dict[int, float]]:
    """The high-pass and the low-pass table. One is empty if no bias line sets that corner."""
    lines = front_end.bias_lines
    has_tail = any(line.startswith("bias_tail") for line in lines)
    lows = [first + count for first in _RANGES for count in _COUNTS if has_tail]
    by_low = {code: _SURVEY._replace(lowpass=code) for code in lows}
    highs = _HIGHPASS_CODES if "bias_highpass" in lines else ()
    by_high = {code: _SURVEY._replace(highpass=code) for code in highs}
    found = measure_responses(
        front_end, (_SURVEY, *by_low.values(), *by_high.values()), NOMINAL, folder
    )
    lowpass_hz: dict[int, float] = {}
    for first in _RANGES if lows else ():
        surveyed = {first + count: found[by_low[first + count]].lowpass_hz for count in _COUNTS}
        lowpass_hz |= _filled(surveyed, lambda code: math.log(code % (1 << COUNT_BITS)))
    highpass_hz = _filled({c: found[codes].highpass_hz for c, codes in by_high.items()}, float)
    if (lows and not lowpass_hz) or (highs and not highpass_hz):
        raise ToolError("the amplifier has no pass band at any code", folder / "ngspice.log")
    return _rising(highpass_hz), _rising(lowpass_hz)


def _next_codes(tables: Tuning, mode: Mode, codes: Codes, found: Response | None) -> Codes:
    """Look the corners up, allowing for how far the tables were off at `codes`.

    The high-pass corner errs downwards, so that the band holds what the mode promises.
    """

    def aim(table: Mapping[int, float], code: int, wanted: float, got: float) -> float:
        return wanted * table[code] / got if math.isfinite(got) else wanted

    high, low = (found.highpass_hz, found.lowpass_hz) if found else (math.nan, math.nan)
    if table := tables.highpass_hz:
        most = aim(table, codes.highpass, mode.highpass, high)
        below = [code for code, hertz in table.items() if hertz <= most]
        codes = codes._replace(highpass=max(below, default=min(table)))
    if table := tables.lowpass_hz:
        wanted = aim(table, codes.lowpass, mode.lowpass, low)
        codes = codes._replace(lowpass=nearest_code(table, wanted))
    return codes


def _miss(mode: Mode, found: Response) -> float:
    high, low = found.highpass_hz / mode.highpass, found.lowpass_hz / mode.lowpass
    miss = abs(math.log(high)) + abs(math.log(low)) + 0.1 * (high > 1)
    return miss if math.isfinite(miss) else math.inf


def tune(front_end: FrontEnd, modes: Mapping[str, Mode], folder: Path) -> Tuning:
    """The best codes for a typical chip. The checks say whether they are good enough."""
    front_end = solved(front_end, _SURVEY, NOMINAL, folder)
    tables = Tuning(TRIM_RESET, {}, *_survey(front_end, folder / "survey"))
    tried = {name: [_next_codes(tables, mode, _SURVEY, None)] for name, mode in modes.items()}
    found: dict[Codes, Response] = {}
    for attempt in range(_ROUNDS):
        if not (fresh := [codes[-1] for codes in tried.values() if codes[-1] not in found]):
            break
        found |= measure_responses(front_end, fresh, NOMINAL, folder / f"round{attempt}")
        for name, codes in tried.items():
            codes.append(_next_codes(tables, modes[name], codes[-1], found[codes[-1]]))
    bands = {}
    for name, mode in modes.items():
        misses = {codes: _miss(mode, found[codes]) for codes in tried[name] if codes in found}
        best = min(misses, key=misses.__getitem__)
        bands[name] = Band(mode.highpass, mode.lowpass, best.highpass, best.lowpass, best.segments)
    return replace(tables, bands=bands)


def measure_highpass_range(
    front_end: FrontEnd, codes: Codes, tuning: Tuning, folder: Path
) -> tuple[float, float]:
    """The corner at the two ends of the table."""
    table = tuning.highpass_hz or {codes.highpass: math.nan}
    ends = [codes._replace(highpass=code) for code in (min(table), max(table))]
    found = measure_responses(front_end, ends, NOMINAL, folder)
    return found[ends[0]].highpass_hz, found[ends[1]].highpass_hz


def pick_trim(
    front_end: FrontEnd, codes: Codes, lowpass_hz: float, corner: Corner, folder: Path
) -> int:
    """The trim that brings one chip's low-pass corner, at these codes, nearest to `lowpass_hz`."""
    settings = [codes._replace(trim=trim) for trim in _TRIM_CODES]
    found = measure_responses(solved(front_end, codes, corner, folder), settings, corner, folder)
    table = _filled({c.trim: response.lowpass_hz for c, response in found.items()}, _trim_axis)
    if not table:
        raise ToolError("the amplifier has no low-pass corner at any trim", folder / "ngspice.log")
    return nearest_code(table, lowpass_hz)


def _trim_axis(code: int) -> float:
    return math.log(TRIM_BASE + code)
