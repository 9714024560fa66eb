"""The simulations of a sign-off, as jobs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from neuro130.analog.converters.first_order import ModulatorParameters
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.calibration import measure_full_scales
from neuro130.verification.converters.first_order.limits import FirstOrderLimits
from neuro130.verification.converters.first_order.linearity import read_levels
from neuro130.verification.converters.first_order.measure import Characterised, characterise
from neuro130.verification.converters.first_order.offset_loop import circuit_settling
from neuro130.verification.converters.first_order.quick import (
    SHORT_BITS,
    SHORT_LEVEL,
    mode_levels,
    sweep_schedule,
)
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.converters.first_order.statics import measure_statics
from neuro130.verification.converters.job_groups import Call, grouped
from neuro130.verification.converters.power_cycle import measure_power_cycle
from neuro130.verification.jobs import Job

TYPICAL = "tt"
# Each with the shift of the amplifier's common mode that hurts it: slow PMOS lose their tail's
# headroom as it rises, and fast ones their own as it falls.
CORNERS = {
    TYPICAL: (Corner(), 0.0),
    "ss_cold": (Corner("ss", "high", "high", 1.62, 20), 0.08),
    "ss_hot": (Corner("ss", "low", "low", 1.62, 50), 0.08),
    "ff_hot": (Corner("ff", "low", "low", 1.98, 50), -0.06),
    "sf_hot": (Corner("sf", "low", "high", 1.62, 50), 0.08),
    "fs_cold": (Corner("fs", "high", "low", 1.98, 20), -0.06),
}
GAINS = (4, 16)
GAIN_LEVEL = 0.8
SWEEP_LEVELS = (-0.99, -GAIN_LEVEL, -0.35, 0.01, 0.52, GAIN_LEVEL, 0.99)
_SWINGING_LEVEL = 0.86  # gives a low decision early on, and so the integrator's widest swing
_SPOT_BITS = 12
_SPOT_LEVELS = (0.6, -0.3)
_CODES_A_JOB = 4


def _mismatched(bench: Bench, seed: int, folder: Path) -> tuple[float, float]:
    statics = measure_statics(replace(bench, corner=Corner(mismatch_seed=seed)), folder)
    return statics.offset_v, statics.full_scale_v


@dataclass(frozen=True)
class Plan:
    bench: Bench
    parameters: ModulatorParameters
    modes: Mapping[str, Mode]
    digital: DigitalParameters
    limits: FirstOrderLimits
    full: bool

    @property
    def sweep(self) -> Schedule:
        return sweep_schedule(self.modes, self.digital)

    @property
    def spots(self) -> tuple[Schedule, Schedule]:
        bits, clock_hz = min(_SPOT_BITS, self.digital.max_bits), self.digital.clock
        return (
            Schedule(bits, 1, max(1, self.sweep.prescale // 2), clock_hz),
            Schedule(bits, 4, 1, clock_hz),
        )

    def offset_v(self, found: Characterised) -> float:
        return 2 * self.limits.offset * found.model.full_scale_v

    def first_jobs(self) -> dict[str, list[Job]]:
        """Trim the converter at each corner, and measure its model."""
        groups = {}
        for name, (corner, shift_v) in CORNERS.items():
            common_v = round(self.bench.common_mode_v + shift_v, 3)
            bench = replace(self.bench, corner=corner, common_mode_v=common_v)
            groups[f"model.{name}"] = [Job(f"converter.model.{name}", characterise, (bench,))]
        return groups

    def second_jobs(self, corners: Mapping[str, Characterised]) -> dict[str, list[Job]]:
        calls = [call for name, found in corners.items() for call in self._at_corner(name, found)]
        if TYPICAL in corners:
            calls = [*self._typical(corners[TYPICAL]), *calls]
        return grouped(calls)

    def _at_corner(self, name: str, found: Characterised) -> Iterator[Call]:
        longest = max(1, int(self.parameters.longest_tick_s * self.digital.clock))
        slowest = Schedule(SHORT_BITS, 1, longest, self.digital.clock)
        fastest = Schedule(SHORT_BITS, GAINS[0], 1, self.digital.clock)
        levels = (slowest, _SWINGING_LEVEL), (fastest, -SHORT_LEVEL)
        yield _reading(f"ticks.{name}", found, levels)
        yield f"power.{name}", measure_power_cycle, (found.bench,)
        yield f"full_scales.{name}", measure_full_scales, (found.bench,)

    def _typical(self, found: Characterised) -> Iterator[Call]:
        """The longest first, so that a pool ends evenly."""
        sweep, bench = self.sweep, found.bench
        if self.full:
            for spot in zip(self.spots, _SPOT_LEVELS, strict=True):
                yield _reading("spots", found, [spot])
            middles = [(sweep, 2 * k / sweep.decisions - 1) for k in range(sweep.decisions + 1)]
            for start in range(0, len(middles), _CODES_A_JOB):
                yield _reading("codes", found, middles[start : start + _CODES_A_JOB])
        yield "offset_loop", circuit_settling, (bench, found.model, sweep, self.offset_v(found))
        for level in SWEEP_LEVELS:
            yield _reading("sweep", found, [(sweep, level)])
        for gain in GAINS:
            schedule = replace(sweep, gain=gain, prescale=1)
            yield _reading(f"gain{gain}", found, [(schedule, -GAIN_LEVEL), (schedule, GAIN_LEVEL)])
        yield _reading("modes", found, mode_levels(self.modes, self.digital))
        for seed in range(self.limits.mismatch_runs):
            yield "mismatch", _mismatched, (bench, seed)


def _reading(group: str, found: Characterised, levels: Sequence[tuple[Schedule, float]]) -> Call:
    return group, read_levels, (found.bench, found.model, tuple(levels))
