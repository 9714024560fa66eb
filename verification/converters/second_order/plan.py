"""The simulations of a sign-off, as jobs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from neuro130.analog.converters.second_order import FULL_SCALE_V, SecondOrderParameters
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.converters.job_groups import Call
from neuro130.verification.converters.power_cycle import measure_power_cycle
from neuro130.verification.converters.second_order.bench import Bench
from neuro130.verification.converters.second_order.channel import (
    amplifier_at,
    common_mode_v,
    integrated_tone,
)
from neuro130.verification.converters.second_order.conversions import Level, convert
from neuro130.verification.converters.second_order.edges import measure_edges
from neuro130.verification.converters.second_order.injection import inject_noise
from neuro130.verification.converters.second_order.limits import SecondOrderLimits
from neuro130.verification.converters.second_order.measure import Characterised, characterise
from neuro130.verification.converters.second_order.quick import SHORT_LEVELS

TYPICAL = "tt"
# Each process, with the resistors, capacitors, supply and temperature that hurt it.
CORNERS = {
    TYPICAL: Corner(),
    "ss_cold": Corner("ss", "high", "high", 1.62, 20),
    "ss_hot": Corner("ss", "low", "low", 1.62, 50),
    "ff_hot": Corner("ff", "low", "low", 1.98, 50),
    "sf_hot": Corner("sf", "low", "high", 1.62, 50),
    "fs_cold": Corner("fs", "high", "low", 1.98, 20),
    "fs_hot": Corner("fs", "high", "high", 1.62, 50),
}
_OVERLOAD_V = 1.2  # about the most that an amplifier gives
_OVERLOAD_TICKS = 64  # twice what the first integrator takes to saturate
_AFTER_OVERLOAD_V = 0.31, -0.47
_SWEEP = -1, -0.5, 0.01, 0.5, 1  # of full scale


class Channel(NamedTuple):
    """At one corner, in the widest mode."""

    amplifier: Performance
    converter: Characterised


def characterise_behind(
    circuits: ConverterCircuits, amplifier: Performance, clock_hz: float, folder: Path
) -> Channel:
    bench = Bench(circuits, amplifier.corner, common_mode_v=common_mode_v(amplifier))
    return Channel(amplifier, characterise(bench, clock_hz, folder))


@dataclass(frozen=True)
class Plan:
    circuits: ConverterCircuits
    parameters: SecondOrderParameters
    front_end: FrontEnd
    performances: Mapping[str, Performance]  # by mode, at the typical corner
    modes: Mapping[str, Mode]
    digital: DigitalParameters
    limits: SecondOrderLimits
    full: bool

    @property
    def widest(self) -> str:
        return max(self.modes, key=lambda n: (self.modes[n].lowpass, -self.modes[n].highpass))

    @property
    def clock_ends_hz(self) -> dict[str, float]:
        ticks = self.parameters
        return {"slowest": 1 / ticks.longest_tick_s, "fastest": 1 / ticks.shortest_tick_s}

    @property
    def thd_modes(self) -> list[str]:
        """Those whose THD is wanted at the typical corner."""
        limited = (name for name in self.modes if self.limits.of_mode(name).thd)
        return list(dict.fromkeys((self.widest, *limited)))

    def amplifier_calls(self) -> Iterator[Call]:
        setting = self.performances[self.widest].codes, self.modes[self.widest].lowpass
        for name, corner in CORNERS.items():
            if name != TYPICAL:
                yield f"amplifier.{name}", amplifier_at, (self.front_end, *setting, corner)

    def model_calls(self, amplifiers: Mapping[str, Performance]) -> Iterator[Call]:
        """Trim the converter and measure its model, on each corner's real common mode."""
        for name, found in amplifiers.items():
            yield f"model.{name}", characterise_behind, (self.circuits, found, self.digital.clock)

    def test_calls(self, channels: Mapping[str, Channel]) -> Iterator[Call]:
        """The longest first, so that a pool ends evenly."""
        for name, channel in channels.items():
            if self.full or name == TYPICAL:
                yield from self._long(name, channel.converter)
        for name, channel in channels.items():
            yield from self._short(name, channel)
        if TYPICAL in channels:
            bench = replace(channels[TYPICAL].converter.bench, voltages=())
            for seed in range(self.limits.mismatch_runs):
                die = replace(bench, corner=Corner(mismatch_seed=seed))
                yield "mismatch", measure_edges, (die, self.digital.clock)

    def _long(self, name: str, found: Characterised) -> Iterator[Call]:
        bench, clock_hz = found.bench, self.digital.clock
        for sign in (1, -1) if self.full and name == TYPICAL else (1,):
            overload = Level(sign * _OVERLOAD_V, _OVERLOAD_TICKS)
            levels = overload, *(Level(sign * volts) for volts in _AFTER_OVERLOAD_V)
            yield f"overload.{name}", convert, (bench, levels, clock_hz)
        for seed in range(8 if self.full and name == TYPICAL else 2):
            yield f"injection.{name}", inject_noise, (found, 2, seed)
        for end, end_hz in self.clock_ends_hz.items():
            yield f"clock.{name}.{end}", convert, (bench, SHORT_LEVELS[-1:], end_hz)
        for share in _SWEEP * self.full:
            yield f"sweep.{name}", convert, (bench, (Level(share * FULL_SCALE_V),), clock_hz)

    def _short(self, name: str, channel: Channel) -> Iterator[Call]:
        found, limits = channel.converter, self.limits
        yield f"loop.{name}", convert, (found.bench, SHORT_LEVELS, self.digital.clock)
        for mode in self.thd_modes if name == TYPICAL else (self.widest,):
            if limits.tests_thd_in(self.modes[mode]):
                source = self.performances[mode] if name == TYPICAL else channel.amplifier
                tone = self.front_end, source, found, limits.thd_input, limits.thd_frequency
                yield f"tone.{name}.{mode}", integrated_tone, tone
        yield f"power.{name}", measure_power_cycle, (found.bench,)
