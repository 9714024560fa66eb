"""Conversions at transistor level, in closed loop with the sequencer's waveforms."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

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
_TIMEOUT_S_A_TICK = 1


@dataclass(frozen=True)
class Conversion:
    """Of ticks 2 to 255."""

    input_v: float
    decisions: NDArray[np.bool_]
    seen_v: Floats  # by the comparator, as each comparison starts
    power_w: float

    @property
    def code(self) -> int:
        return int(codes_of(self.decisions))


def sequencer(clock_hz: float) -> dict[str, str]:
    """Sources for the controls. At 0 s a conversion starts, and the sequencer was stopped."""
    tick_s, edges = 1 / clock_hz, f"{EDGE_S} {EDGE_S}"
    running_s = (TICKS - RESET_TICKS) * tick_s - EDGE_S
    return {
        "sample": f"pulse(0 {HIGH} {tick_s / 2!r} {edges} {tick_s / 2 - EDGE_S!r} {tick_s!r})",
        "integrator_reset": (
            f"pulse({HIGH} 0 {RESET_TICKS * tick_s!r} {edges} {running_s!r} {TICKS * tick_s!r})"
        ),
    }


def steps(levels: Sequence[float], period_s: float, edge_s: float) -> str:
    """A source that takes each level as its period starts."""
    points = (
        f"+ {index * period_s + edge_s!r} {level} {(index + 1) * period_s!r} {level}"
        for index, level in enumerate(levels)
    )
    return "\n".join((f"pwl(0 {levels[0]}", *points, "+ )"))


def integral(run: Vectors, values: Floats, times_s: Floats) -> Floats:
    """From the start until each of the times."""
    areas = np.diff(run["time"]) * (values[1:] + values[:-1]) / 2
    return np.asarray(np.interp(times_s, run["time"], np.r_[0, np.cumsum(areas)]))


def read_conversions(
    run: Vectors, inputs_v: Sequence[float], clock_hz: float, supply_v: float
) -> list[Conversion]:
    """The logic takes each decision as `sample` falls."""
    time_s, found = run["time"], []
    for index, input_v in enumerate(inputs_v):
        ends_s = (index * TICKS + np.arange(RESET_TICKS, TICKS) + 1) / clock_hz
        span_s = np.array((index, index + 1)) * TICKS / clock_hz
        (amperes,) = np.diff(integral(run, -run["i(vchannel)"], span_s)) / np.diff(span_s)
        decisions = np.interp(ends_s, time_s, run["v(decision)"]) > supply_v / 2
        seen_v = np.interp(ends_s - 0.5 / clock_hz, time_s, across(run, "seen"))
        found.append(Conversion(input_v, decisions, seen_v, float(amperes) * supply_v))
    return found


def transient(conversions: int, clock_hz: float) -> tuple[str, str]:
    """The card that saves what `read_conversions` needs, and the analysis."""
    saved = " ".join(f"v({net})" for net in _SAVED)
    end_s = conversions * TICKS / clock_hz
    # Left alone, ngspice would tighten its step control sevenfold on meeting a code model.
    return f".save {saved} i(vchannel)", f"set xtrtol=7\ntran {0.25 / clock_hz} {end_s + EDGE_S}"


def convert(
    bench: Bench, inputs_v: Sequence[float], clock_hz: float, folder: Path, cards: str = ""
) -> list[Conversion]:
    """Back to back, on a bench that has settled. Each input arrives early in the reset."""
    saved, analysis = transient(len(inputs_v), clock_hz)
    run = bench.run(
        sequencer(clock_hz) | {"input": steps(inputs_v, TICKS / clock_hz, 20 * EDGE_S)},
        f"{cards}\n{saved}",
        {"conversions": analysis},
        folder,
        timeout_s=120 + _TIMEOUT_S_A_TICK * TICKS * len(inputs_v),
    )["conversions"]
    if run["time"][-1] < len(inputs_v) * TICKS / clock_hz:
        raise ToolError("ngspice stopped before the last conversion", folder / "ngspice.log")
    return read_conversions(run, inputs_v, clock_hz, bench.corner.supply_v)
