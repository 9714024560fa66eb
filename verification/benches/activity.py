"""How often each net switches while the chip records, for the power estimate."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.conversion import Timing, frame_length, min_serial_clock, timing_for
from neuro130.digital.design import MAX_COLUMN, DigitalParameters, connect
from neuro130.digital.modes import Mode
from neuro130.digital.top import TOP
from neuro130.pdk_sky130.errors import ToolError
from neuro130.verification.benches.settings import Settings
from neuro130.verification.benches.simulator import core_sources, simulate

_VARIABLE = re.compile(r"\$var \w+ (\d+) (\S+) \\?(\S+)(?: \[(\d+):(\d+)\])? \$end")
_SECONDS_PER_STEP = 1e-12


class Activity(NamedTuple):
    toggles_per_s: float
    duty: float  # the share of the time for which the net is high


def serial_clock_for(timing: Timing, parameters: DigitalParameters) -> float:
    """The slowest that carries the mode, or else the fastest that the chip takes."""
    return min(1.001 * min_serial_clock(timing, parameters), parameters.max_serial_clock)


def measured_conversions(timing: Timing, parameters: DigitalParameters) -> int:
    """Enough for a whole frame and for some hundreds of decisions."""
    frame_s = frame_length(parameters.channels, timing.bits) / serial_clock_for(timing, parameters)
    return max(math.ceil(frame_s * timing.frame_rate(parameters.clock)), 256 >> timing.bits)


def read_dump(lines: Iterable[str], log: Path) -> dict[str, dict[str, Activity]]:
    """The activity of each bit in a VCD file, by the name of its instance and its own."""
    scope, now, start = "", 0, None
    names: dict[str, list[tuple[str, list[str]]]] = defaultdict(list)
    last: dict[str, int] = {}
    toggles: dict[tuple[str, int], int] = defaultdict(int)
    high: dict[tuple[str, int], int] = defaultdict(int)  # fall times less rise times
    for line in lines:
        if line.startswith("$scope"):
            scope = line.split()[2]
        elif found := _VARIABLE.match(line):
            _, code, name, top, low = found.groups()
            bits = [f"{name}[{k}]" for k in range(int(low), int(top) + 1)] if top else [name]
            names[code].append((scope, bits))
        elif line.startswith("#"):
            now = int(line[1:])
            start = now if start is None else start
        elif start is not None and line[0] in "01xzb":
            digits, code = line[1:].split() if line[0] == "b" else (line[0], line[1:].strip())
            if digits.strip("01"):
                raise ToolError(f"{names[code][0][1][0]} is X or Z while the chip records", log)
            value = int(digits, 2)
            changed = value ^ last.get(code, 0)
            for bit in range(changed.bit_length()):
                if changed >> bit & 1:
                    toggles[code, bit] += now > start
                    high[code, bit] += -now if value >> bit & 1 else now
            last[code] = value
    if start is None or now == start:
        raise ToolError("the simulation recorded no activity", log)

    nets: dict[str, dict[str, Activity]] = defaultdict(dict)
    for code, aliases in names.items():
        for scope, bits in aliases:
            for bit, name in enumerate(bits):
                time_high = high[code, bit] + now * (last[code] >> bit & 1)
                rate = toggles[code, bit] / ((now - start) * _SECONDS_PER_STEP)
                nets[scope][name] = Activity(rate, time_high / (now - start))
    return nets


def measure_activity(
    parameters: DigitalParameters,
    mode: Mode,
    folder: Path,
    netlists: Mapping[str, Path] | None = None,
    amplifier_clock: AmplifierClock | None = None,
) -> dict[str, dict[str, Activity]]:
    """By macro and net, as the mean over the macro's instances. Glitches are not counted.

    Each input takes a new random value in each conversion. Of a chip with more than one column, one
    column is simulated, and random bits stand in for the rest.
    """
    simulated = parameters.model_copy(update={"channels": min(parameters.channels, MAX_COLUMN)})
    uses = connect(simulated)
    lines = ["module recorder;", "  reg on = 0;", "  initial begin", "    wait (on);"]
    lines += ['    $dumpfile("activity.vcd");']
    lines += [f"    $dumpvars(1, {TOP}.{use.name});" for use in uses]
    lines += ["  end"]
    if simulated != parameters:
        lines += [
            "  reg upstream = 0;",
            f"  initial force {TOP}.data_link1 = upstream;",
            f"  always @(negedge {TOP}.trunk_shift_clk) upstream <= $random;",
        ]
        if "controller" not in (netlists or {}):
            lines.append(f"  defparam {TOP}.controller.CHANNELS = {parameters.channels};")
    sources = core_sources(simulated, netlists) | {"recorder.v": "\n".join([*lines, "endmodule\n"])}
    timing_for(mode, parameters)  # refuse an impossible mode here, with its reason
    modes = {"measured": mode}
    env = Settings(parameters=parameters, modes=modes, amplifier_clock=amplifier_clock).environment
    bench = f"{__package__}.core.recording"
    outcome = simulate(sources, TOP, [bench], folder, env=env, beside=["recorder"])
    if outcome.failed:
        raise ToolError("the chip did not record", outcome.log)

    dump = folder / "activity.vcd"
    with dump.open(encoding="ascii") as stream:
        instances = read_dump(stream, outcome.log)
    dump.unlink()
    activity = {}
    for macro in dict.fromkeys(use.macro.name for use in uses):
        alike = [instances[use.name] for use in uses if use.macro.name == macro]
        activity[macro] = {
            net: Activity(*map(fmean, zip(*(nets[net] for nets in alike), strict=True)))
            for net in alike[0]
        }
    return activity
