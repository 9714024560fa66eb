"""Conversions at transistor level, in closed loop with the sequencer's waveforms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neuro130.digital.second_order_timing import RESET_TICKS, TICKS
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.converters.bench import HIGH, inside
from neuro130.verification.converters.noise import Floats
from neuro130.verification.converters.second_order.bench import Bench
from neuro130.verification.converters.second_order.model import codes_of
from neuro130.verification.converters.second_order.statics import across

EDGE_S = 1e-9
_SAVED = ("decision", *(inside(f"seen_{half}") for half in "pn"))
# A long implicit step holds a close race on its balance. This wave, which touches nothing, keeps
# the steps short for as long as both sides are down.
_RACING = f"uramp({HIGH}-0.25-max(v({inside('race_p')}),v({inside('race_n')})))"
_PACE = f"bpace pace 0 v={_RACING}*sin(1e9*time)\ncpace pace 0 10f"
_TIMEOUT_S_A_TICK = 2


class Level(NamedTuple):
    """A steady input. Fewer ticks cut its conversion short."""

    input_v: float
    ticks: int = TICKS


@dataclass(frozen=True)
class Conversion:
    """Of the ticks after the reset."""

    input_v: float
    decisions: NDArray[np.bool_]
    seen_v: Floats  # by the comparator, as each comparison starts
    power_w: float

    @property
    def code(self) -> int:
        """Of a whole conversion."""
        return int(codes_of(self.decisions))


def steps(levels: Sequence[float | str], starts_s: Iterable[float], edge_s: float = EDGE_S) -> str:
    """A source that moves to each level at its start. The first is there from 0 s."""
    moves = (
        f"+ {start_s:.13e} {old} {start_s + edge_s:.13e} {new}"
        for (old, new), start_s in zip(pairwise(levels), list(starts_s)[1:], strict=False)
        if new != old
    )
    return "\n".join((f"pwl(0 {levels[0]}", *moves, "+ )"))


def _starts(levels: Sequence[Level]) -> list[int]:
    return [0, *accumulate(each.ticks for each in levels)]


def sample_clock(clock_hz: float) -> str:
    half_s = 0.5 / clock_hz
    return f"pulse(0 {HIGH} {half_s!r} {EDGE_S} {EDGE_S} {half_s - EDGE_S!r} {2 * half_s!r})"


def sequencer(levels: Sequence[Level], clock_hz: float) -> dict[str, str]:
    """Sources for the controls. Until 0 s the sequencer was stopped."""
    ticks = (start + lag for start in _starts(levels) for lag in (0, RESET_TICKS))
    reset = steps((HIGH, 0) * len(levels), (tick / clock_hz for tick in ticks))
    return {"sample": sample_clock(clock_hz), "integrator_reset": reset}


def _mean(run: Vectors, values: Floats, start_s: float, end_s: float) -> float:
    areas = np.diff(run["time"]) * (values[1:] + values[:-1]) / 2
    before, after = np.interp((start_s, end_s), run["time"], np.r_[0, np.cumsum(areas)])
    return float(after - before) / (end_s - start_s)


def _read(run: Vectors, level: Level, start: int, clock_hz: float, supply_v: float) -> Conversion:
    """The logic takes each decision as `sample` falls."""
    ends_s = (start + np.arange(RESET_TICKS, level.ticks) + 1) / clock_hz
    return Conversion(
        level.input_v,
        decisions=np.interp(ends_s, run["time"], run["v(decision)"]) > supply_v / 2,
        seen_v=np.interp(ends_s - 0.5 / clock_hz, run["time"], across(run, "seen")),
        power_w=supply_v * _mean(run, -run["i(vchannel)"], start / clock_hz, ends_s[-1]),
    )


def convert(
    bench: Bench,
    levels: Sequence[Level],
    clock_hz: float,
    folder: Path,
    cards: str = "",
    waveform: str = "",
) -> list[Conversion]:
    """Back to back, on a bench that has settled. Each input arrives early in the reset.

    `waveform`, such as "sin(0 0.4 4k)", takes the place of the levels' inputs.
    """
    starts = _starts(levels)
    end_s, saved = starts[-1] / clock_hz, " ".join(f"v({net})" for net in _SAVED)
    inputs = steps([each.input_v for each in levels], np.divide(starts, clock_hz), 20 * EDGE_S)
    run = bench.run(
        sequencer(levels, clock_hz) | {"input": waveform or inputs},
        f"{cards}\n{_PACE}\n.save {saved} i(vchannel)",
        # Left alone, ngspice would tighten its step control sevenfold on meeting a code model.
        {"conversions": f"set xtrtol=7\ntran {0.25 / clock_hz} {end_s + EDGE_S}"},
        folder,
        timeout_s=120 + _TIMEOUT_S_A_TICK * starts[-1],
    )["conversions"]
    if run["time"][-1] < end_s:
        raise ToolError("ngspice stopped before the last conversion", folder / "ngspice.log")
    return [
        _read(run, level, start, clock_hz, bench.corner.supply_v)
        for level, start in zip(levels, starts, strict=False)
    ]
