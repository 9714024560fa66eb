"""Where `decode` takes what frames do not carry: a flag, else the tuning, else the spec."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from neuro130.digital.calibration import Calibration
from neuro130.digital.conversion import TIMING_LAWS
from neuro130.digital.registers import FRAME_FORMAT
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.catalog import Amplifier
from neuro130.scripts.recordings.captures.scales import Scale
from neuro130.scripts.spec import Spec, load_spec


def _tuning_of(path: Path, spec: Spec, spec_is_named: bool) -> Tuning:
    tuning = Tuning.load(path)
    if (topology := tuning.topology) and topology not in spec.registry(Amplifier).names:
        hint = "install its package, or give the --spec that names its file"
        raise InputError(f"{path}: its topology, {topology!r}, is unknown: {hint}")
    for part, tuned, specified in (
        ("amplifier", topology, spec.amplifier.topology),
        ("converter", tuning.converter, spec.adc.architecture),
    ):
        if spec_is_named and tuned not in (None, specified):
            raise InputError(f"{path}: its {part} is {tuned}, but --spec's is {specified}")
    return tuning


class Sources:
    """A spec or a tuning gives the clock, and a tuning the scale, only for its own converter."""

    def __init__(
        self,
        spec: Path | None,
        tuning: Path | None,
        clock_hz: float | None,
        full_scale_uv: float | None,
        calibrations: Sequence[Path],
        keep_offset: bool,
    ) -> None:
        self._spec, self._path, self._keep_offset = load_spec(spec), tuning, keep_offset
        self._tuning = _tuning_of(tuning, self._spec, spec is not None) if tuning else None
        self._clock_hz, self._full_scale_uv = clock_hz, full_scale_uv
        for flag, given in (("--clock", clock_hz), ("--full-scale", full_scale_uv)):
            if given is not None and not 0 < given < math.inf:
                raise InputError(f"{flag} must be a positive number, not {given:g}")
        self._given = [(path, Calibration.load(path)) for path in calibrations]
        for path, each in self._calibrations(self.frame_format):
            if full_scale_uv and each.full_scale_uv:
                raise InputError(f"{path} holds a calibrated scale, so leave out --full-scale")

    @property
    def amplifier(self) -> Amplifier:
        tuned = self._tuning.topology if self._tuning else None
        return self._spec.registry(Amplifier)[tuned or self._spec.amplifier.topology]

    @property
    def frame_format(self) -> int:
        """Of the chip that the tuning, else the spec, describes."""
        if self._tuning:
            return self._tuning.frame_format or FRAME_FORMAT
        return self._spec.digital.converter.frame_format

    def _tuning_for(self, frame_format: int) -> Tuning | None:
        return self._tuning if frame_format == self.frame_format else None

    def _the_spec(self) -> str:
        return f"the spec, since {self._path} has none" if self._path else "the spec"

    def clock(self, frame_format: int) -> tuple[float, str]:
        """With where it came from."""
        if self._clock_hz:
            return self._clock_hz, "--clock"
        if (tuning := self._tuning_for(frame_format)) and tuning.clock_hz:
            return tuning.clock_hz, str(self._path)
        digital = self._spec.digital
        if frame_format == digital.converter.frame_format or frame_format not in TIMING_LAWS:
            return digital.clock, self._the_spec()
        usual_hz = TIMING_LAWS[frame_format].usual_clock_hz
        return usual_hz, "their converter's default, since the spec is of another (--clock)"

    def full_scale(self, frame_format: int) -> tuple[float, str]:
        if self._full_scale_uv:
            return self._full_scale_uv, "--full-scale"
        if (tuning := self._tuning_for(frame_format)) and tuning.full_scale_uv:
            return tuning.full_scale_uv, str(self._path)
        return self._spec.nominal_full_scale_uv, self._the_spec()

    def _calibrations(self, frame_format: int) -> list[tuple[Path, Calibration]]:
        tuning = self._tuning_for(frame_format)
        if self._given or not (self._path and tuning and tuning.calibration.channels):
            return self._given
        return [(self._path, tuning.calibration)]

    @property
    def scales(self) -> dict[int, Scale]:
        """By frame format."""
        return {
            number: Scale(
                self.clock(number)[0],
                self.full_scale(number)[0],
                [calibration for _, calibration in self._calibrations(number)],
                self._keep_offset,
            )
            for number in TIMING_LAWS
        }

    def told(self, used: Mapping[int, Scale]) -> Iterator[str]:
        """What was taken for the formats that a capture held, and from where."""
        if self._path and self.frame_format not in used:
            yield f"Warning: {self._path} is not of these frames' converter, so it is not used"
        for number, scale in used.items():
            taking = "Taking" if [*used] == [self.frame_format] else f"For format {number}, taking"
            clock_hz, source = self.clock(number)
            source = source if clock_hz == scale.clock_hz else "the chain's other chips"
            yield f"{taking} a {scale.clock_hz / 1e6:g} MHz clock, from {source}"
            calibrations = self._calibrations(number)
            if not (calibrations and all(each.full_scale_uv for _, each in calibrations)):
                source = self.full_scale(number)[1]
                yield f"{taking} ±{scale.full_scale_uv:g} µV at a gain of 1, from {source}"
            for chip, (path, each) in enumerate(calibrations):
                taken = [f"±{each.full_scale_uv:g} µV"] if each.full_scale_uv else []
                taken += ["gains"] * bool(each.channel_gains)
                taken += ["offsets"] * bool(each.channel_offsets_uv and not self._keep_offset)
                if taken:
                    yield f"{taking} chip {chip}'s measured {', '.join(taken)} from {path}"
