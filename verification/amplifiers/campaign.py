"""One sign-off of an amplifier: its inputs, and the values of the jobs that have run."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from neuro130.digital.modes import Mode
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import Codes, FrontEnd
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.supply_drop import worst_drop_v
from neuro130.verification.amplifiers.variation import Sample, chips, conditions, corner_name
from neuro130.verification.jobs import JobFailure

OwnLimits = TypeVar("OwnLimits", bound=AmplifierLimits)


@dataclass(frozen=True)
class Campaign:
    front_end: FrontEnd
    tuning: Tuning
    modes: Mapping[str, Mode]
    settings: Mapping[str, Codes]  # by mode
    limits: AmplifierLimits
    values: dict[str, Any] = field(default_factory=dict)  # by job, failures included

    def value(self, job: str, otherwise: Any = None) -> Any:
        """A job's value, or `otherwise` if it failed or never ran."""
        found = self.values.get(job, otherwise)
        return otherwise if isinstance(found, JobFailure) else found

    def limits_as(self, kind: type[OwnLimits]) -> OwnLimits:
        """For a testbench that reads the keys of its own limit class."""
        if not isinstance(self.limits, kind):
            raise TypeError(f"this testbench needs its part's limits to be {kind.__name__}")
        return self.limits

    def sample_job(self, corner: Corner, mode: str) -> str:
        """The job that measures this mode's noise. That of the widest has every mode's band."""
        return f"sample.{corner_name(corner)}" + (f".{mode}" if mode != self.widest else "")

    def samples(self, corners: Iterable[Corner], mode: str | None = None) -> list[Sample | None]:
        return [self.value(self.sample_job(corner, mode or self.widest)) for corner in corners]

    @property
    def corner_noise_modes(self) -> list[str]:
        """Those whose noise has a limit over corners, the widest first; else the widest mode.

        Then those that switch in devices.
        """
        limited = (
            name
            for name in sorted(self.modes, key=lambda name: -self.modes[name].lowpass)
            if (own := self.limits.of_mode(name)).corner_noise or own.corner_nef
        )
        return list(dict.fromkeys((*([*limited] or [self.widest]), *self.switched_modes)))

    @property
    def switched_modes(self) -> list[str]:
        return [name for name in self.modes if name in self.limits.SWITCHED_MODES]

    @property
    def _plain_lowpass_hz(self) -> dict[str, float]:
        plain = [name for name in self.modes if name not in self.switched_modes]
        return {name: self.modes[name].lowpass for name in plain or self.modes}

    @property
    def widest(self) -> str:
        return max(hertz := self._plain_lowpass_hz, key=hertz.__getitem__)

    @property
    def extreme_modes(self) -> list[str]:
        """The widest, then the narrowest if it is another, then those that switch in devices."""
        narrowest = min(hertz := self._plain_lowpass_hz, key=hertz.__getitem__)
        return list(dict.fromkeys((self.widest, narrowest, *self.switched_modes)))

    @property
    def chips(self) -> list[Corner]:
        return list(dict.fromkeys(chips(self.limits)))

    @property
    def corners(self) -> list[Corner]:
        each = (corner for chip in self.chips for corner in conditions(chip, self.limits))
        return list(dict.fromkeys(each))

    @property
    def seeds(self) -> list[Corner]:
        return [Corner(mismatch_seed=seed) for seed in range(self.limits.mismatch_runs)]

    @property
    def supply_drop_v(self) -> float:
        """At the largest current of any mode."""
        found = (self.value(f"{name}.performance") for name in self.modes)
        return worst_drop_v(self.front_end, max((f.current_a for f in found if f), default=0))

    def thd_tone(self, name: str) -> tuple[float, float]:
        """Volts peak to peak, and hertz. The other modes get the same share of their full scale."""
        mode = self.modes[name]
        share = min(1, self.modes[self.widest].gain / mode.gain)
        return self.limits.thd_input * share, min(self.limits.thd_frequency, mode.lowpass / 4)
