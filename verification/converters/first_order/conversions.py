"""Conversions at transistor level, in closed loop with the sequencer's real timing."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.tools.ngspice import Vectors
from neuro130.verification.converters.bench import HIGH, inside
from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.model import OffsetLoop
from neuro130.verification.converters.first_order.schedule import Levels, Schedule, changes

EDGE_S = 1e-9
_LOGIC_DELAY_S = 3e-12
_COMMANDS = (*Levels._fields, "offset_clear")
_DRIVEN = "integrator_reset sample offset_clear reference_up reference_down pump_up pump_down"
_SAVED = ("decision", *map(inside, ("sum_p", "sum_n", "store_p", "store_n")))
_TIMEOUT_S_PER_SLOT = 2

# The channel's logic. `taken` is the decision as `sample` falls. Every path has the same delay, so
# no gate makes a glitch, and edges that belong together cost the simulator one breakpoint.
_LOGIC = f"""
acommands [{" ".join(f"d_{name}" for name in _COMMANDS)}] commands
.model commands d_source input_file="commands.txt"
adecision [decision] [d_decision] sense
.model sense adc_bridge in_low={{supply/2}} in_high={{supply/2}} rise_delay=1p fall_delay=1p
ataken d_decision ~d_sample null null d_taken d_not_taken flop
.model flop d_dff clk_delay=1p rise_delay=1p fall_delay=1p
afeeding d_feeding d_feed as_flop
apumping d_pumping d_pump as_flop
.model as_flop d_buffer rise_delay=2p fall_delay=2p
aup [d_feed d_not_taken] late_reference_up gate
adown [d_feed d_taken] late_reference_down gate
apump_up [d_pump d_not_taken] late_pump_up gate
apump_down [d_pump d_taken] late_pump_down gate
.model gate d_and rise_delay=1p fall_delay=1p
areset d_integrator_reset late_integrator_reset as_both
asample d_sample late_sample as_both
aclear d_offset_clear late_offset_clear as_both
.model as_both d_buffer rise_delay=3p fall_delay=3p
adrive [{" ".join(f"late_{name}" for name in _DRIVEN.split())}] [{_DRIVEN}] driver
.model driver dac_bridge out_low=0 out_high={HIGH} t_rise={EDGE_S} t_fall={EDGE_S}
"""


@dataclass(frozen=True)
class Conversion:
    """A steady input. The bench has no counter, so only a 1-bit conversion can track."""

    schedule: Schedule
    input_v: float
    offset_loop: OffsetLoop = "clear"

    def __post_init__(self) -> None:
        if self.offset_loop == "track" and self.schedule.bits != 1:
            raise ValueError("this bench can track the offset only at 1 bit")


@dataclass(frozen=True)
class Outcome:
    decisions: tuple[bool, ...]
    sums_v: tuple[float, ...]  # across the integrator, as each comparison starts
    store_v: float  # across the offset store, at the end
    supply_a: float  # the modulator's mean

    @property
    def count(self) -> int:
        return sum(self.decisions)


def _starts_s(conversions: Sequence[Conversion]) -> list[float]:
    return [0.0, *accumulate(1 / each.schedule.rate_hz for each in conversions)]


def _commands(conversions: Sequence[Conversion]) -> Iterator[tuple[float, str]]:
    tracked, last = False, None
    for start_s, each in zip(_starts_s(conversions), conversions, strict=False):
        for half_clock, now in changes(each.schedule):
            states = (*now._replace(pumping=now.pumping and tracked), each.offset_loop == "clear")
            time_s = start_s + half_clock / 2 / each.schedule.clock_hz
            if states != last:  # each command costs the simulator a breakpoint
                yield time_s, " ".join(f"{int(state)}s" for state in states)
            last = states
        tracked = each.offset_loop == "track"


def _breakpoints(commands_s: Iterable[float]) -> str:
    """A source with a corner at each end of every edge: ngspice 44 would step across them."""
    starts_s = (time_s + _LOGIC_DELAY_S for time_s in commands_s)
    corners = (f"+ {start_s:.13e} 0 {start_s + EDGE_S:.13e} 0" for start_s in starts_s)
    return "\n".join(("vbreakpoints breakpoints 0 pwl(0 0", *corners, "+ )"))


def _input(conversions: Sequence[Conversion]) -> str:
    """Each new value arrives early in the reset slot."""
    points = [f"0 {conversions[0].input_v}"]
    for start_s, (old, new) in zip(_starts_s(conversions)[1:], pairwise(conversions), strict=False):
        if new.input_v != old.input_v:
            points.append(f"+ {start_s:.13e} {old.input_v} {start_s + 2e-8:.13e} {new.input_v}")
    return "pwl(" + "\n".join(points) + ")"


def _outcome(run: Vectors, start_s: float, schedule: Schedule, supply_v: float) -> Outcome:
    time_s = run["time"]
    ends_s = start_s + schedule.slot_s * np.arange(2, schedule.decisions + 2)
    sums, stores = (
        run[f"v({inside(net)}_p)"] - run[f"v({inside(net)}_n)"] for net in ("sum", "store")
    )
    amperes = -run["i(vchannel)"]
    charge = np.append(0, np.cumsum(np.diff(time_s) * (amperes[1:] + amperes[:-1]) / 2))
    before, after = np.interp((start_s, ends_s[-1]), time_s, charge)
    return Outcome(
        decisions=tuple((np.interp(ends_s, time_s, run["v(decision)"]) > supply_v / 2).tolist()),
        sums_v=tuple(np.interp(ends_s - 0.5 / schedule.clock_hz, time_s, sums).tolist()),
        store_v=float(np.interp(ends_s[-1], time_s, stores)),
        supply_a=float(after - before) * schedule.rate_hz,
    )


def simulate_conversions(bench: Bench, conversions: Sequence[Conversion], folder: Path) -> Vectors:
    folder.mkdir(parents=True, exist_ok=True)
    commands = dict(_commands(conversions))
    lines = (f"{time_s:.13e} {states}\n" for time_s, states in commands.items())
    (folder / "commands.txt").write_text("".join(lines))
    end_s = _starts_s(conversions)[-1]
    longest_step_s = max(each.schedule.slot_s for each in conversions) / 4
    saved = " ".join(f"v({net})" for net in (*_SAVED, *_DRIVEN.split()))
    run = bench.run(
        dict.fromkeys(_DRIVEN.split(), "") | {"input": _input(conversions)},
        f"{_LOGIC}\n{_breakpoints(commands)}\n.save {saved} i(vchannel)",
        # Left alone, ngspice would tighten its step control sevenfold on meeting event models.
        {"conversions": f"set xtrtol=7\ntran {longest_step_s} {end_s + EDGE_S}"},
        folder,
        timeout_s=120 + _TIMEOUT_S_PER_SLOT * sum(1 << each.schedule.bits for each in conversions),
    )["conversions"]
    if run["time"][-1] < end_s:
        raise ToolError("ngspice stopped before the last conversion", folder / "ngspice.log")
    return run


def convert(bench: Bench, conversions: Sequence[Conversion], folder: Path) -> list[Outcome]:
    """Run the conversions back to back, on a bench that has settled."""
    run = simulate_conversions(bench, conversions, folder)
    return [
        _outcome(run, start_s, each.schedule, bench.corner.supply_v)
        for start_s, each in zip(_starts_s(conversions), conversions, strict=False)
    ]
