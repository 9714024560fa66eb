"""`tuning.json`: all that a host must know of a chip, and cannot read from its registers."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from neuro130.digital.access_constants import AccessConstants
from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.calibration import Calibration
from neuro130.digital.calibration import reasons as reasons
from neuro130.digital.modes import Mode
from neuro130.digital.register_map import RegisterMap
from neuro130.digital.registers import (
    BAND,
    HEADER,
    SIZE,
    TRIMS,
    ChannelBit,
    Control,
    Register,
)
from neuro130.pdk_sky130.errors import InputError

TUNING_FORMAT = 1  # keys are only ever added to it
_REACH = 1.2  # the ratio by which the nearest code may miss a corner
_AMOUNTS = (
    *("clock_hz", "max_serial_clock_hz", "shortest_tick_s", "longest_tick_s"),
    *("full_scale_uv", "full_scale_v", "amplifier_reset_s"),
)


@dataclass(frozen=True)
class Band:
    """The fields of the BAND register, and the corners that they were chosen for."""

    highpass_hz: float
    lowpass_hz: float
    highpass: int
    lowpass: int
    segments: int = 0

    @property
    def codes(self) -> dict[str, int]:
        return {each.name: getattr(self, each.name) for each in BAND.fields}

    def has(self, highpass_hz: float, lowpass_hz: float) -> bool:
        return (self.highpass_hz, self.lowpass_hz) == (highpass_hz, lowpass_hz)


def nearest_code(table: Mapping[int, float], hertz: float) -> int:
    return min(table, key=lambda code: abs(math.log(table[code] / hertz)))


def _code(corner: str, table: Mapping[int, float], hertz: float) -> int:
    if not table:
        raise InputError(f"this amplifier's {corner} corner is set by its modes alone")
    if 0 < hertz < math.inf:
        code = nearest_code(table, hertz)
        if 1 / _REACH <= table[code] / hertz <= _REACH:
            return code
    span = f"{min(table.values()):.3g} to {max(table.values()):.3g} Hz"
    raise InputError(f"no code gives a {corner} corner of {hertz:g} Hz; the codes span {span}")


@dataclass(frozen=True)
class Tuning:
    """For a typical die. A measured one takes its own trims and full scale, and the same bands.

    An older file ends with `amplifier_clock`. The fields after it are then None, or empty.
    """

    trim: int
    bands: Mapping[str, Band]  # by mode
    highpass_hz: Mapping[int, float]  # by code; codes that are of no use are absent
    lowpass_hz: Mapping[int, float]
    amplifier_clock: AmplifierClock | None = None  # of a topology that has one
    reference_trim: int | None = None
    clock_hz: float | None = None
    modes: Mapping[str, Mode] = field(default_factory=dict)
    longest_tick_s: float | None = None
    full_scale_uv: float | None = None  # at the electrodes, at these trims and a gain of 1
    amplifier_reset_s: float | None = None  # as long as the sign-off holds it
    max_serial_clock_hz: float | None = None
    channels: int | None = None
    max_bits: int | None = None
    topology: str | None = None
    registers: tuple[Register, ...] = ()  # beyond those that every chip has
    channel_bits: tuple[ChannelBit, ...] = ()
    converter: str | None = None  # as `adc.architecture`
    frame_format: int | None = None  # it names the timing law
    shortest_tick_s: float | None = None  # of a converter that has one
    channel_gains: tuple[float, ...] = ()  # of a measured die, as in `Calibration`
    channel_offsets_uv: tuple[float, ...] = ()
    test_access: AccessConstants | None = None
    full_scale_v: float | None = None  # of the converter alone, which direct drive reaches

    @property
    def calibration(self) -> Calibration:
        return Calibration(self.channel_gains, self.channel_offsets_uv, self.full_scale_uv)

    @property
    def added_controls(self) -> tuple[Control, ...]:
        return (*self.registers, *self.channel_bits)

    def with_controls(self, added: Sequence[Control]) -> "Tuning":
        return replace(
            self,
            registers=tuple(each for each in added if isinstance(each, Register)),
            channel_bits=tuple(each for each in added if isinstance(each, ChannelBit)),
        )

    @property
    def trims(self) -> dict[str, int]:
        """The fields of the TRIMS register that are known."""
        return self._known(TRIMS)

    @property
    def size(self) -> dict[str, int]:
        """The fields of the SIZE register that are known."""
        return self._known(SIZE)

    def _known(self, register: Register) -> dict[str, int]:
        values = {each.name: getattr(self, each.name) for each in register.fields}
        return {name: value for name, value in values.items() if value is not None}

    def band(self, highpass_hz: float, lowpass_hz: float, mode: str | None = None) -> Band:
        """The codes of a mode with these corners, `mode` first, else the nearest of the tables."""
        for name in sorted(self.bands, key=lambda name: name != mode):
            if self.bands[name].has(highpass_hz, lowpass_hz):
                return self.bands[name]
        highpass = _code("high-pass", self.highpass_hz, highpass_hz)
        lowpass = _code("low-pass", self.lowpass_hz, lowpass_hz)
        return Band(highpass_hz, lowpass_hz, highpass, lowpass)

    def to_json(self) -> str:
        modes = {name: mode.model_dump() for name, mode in self.modes.items()}
        fields = {"format": TUNING_FORMAT, **asdict(self), "modes": modes}
        return json.dumps(fields, indent=1) + "\n"

    @classmethod
    def from_json(cls, text: str) -> "Tuning":
        """Users edit the trims, so every value is checked."""
        try:
            fields = json.loads(text)
            if not isinstance(fields, dict) or "format" not in fields:
                raise InputError("it has no format")
            if fields["format"] != TUNING_FORMAT:
                raise InputError(f"its format is {fields['format']!r}, not {TUNING_FORMAT}")
            tuning = TypeAdapter(cls).validate_json(text, strict=True)
            tuning._check()
        except ValidationError as error:
            raise InputError(f"not a tuning file: {reasons(error)}") from None
        except (InputError, ValueError) as error:
            raise InputError(f"not a tuning file: {error}") from None
        return tuning

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Tuning":
        try:
            return cls.from_json(Path(path).read_text(encoding="utf-8-sig", errors="replace"))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def _check(self) -> None:
        # An older chip's own registers may have names that later revisions took.
        RegisterMap.with_added(self.added_controls, revision=1)
        TRIMS.pack(self.trims)
        SIZE.pack(self.size)
        HEADER["format"].pack(self.frame_format or 0)
        for band in self.bands.values():
            BAND.pack(band.codes)
        amounts = {name: getattr(self, name) for name in _AMOUNTS}
        if access := self.test_access:
            for name in ("frequency_hz", "injector_farads", "signal_ratio"):
                amounts[f"test_access.{name}"] = getattr(access, name)
        if self.amplifier_clock:
            amounts |= asdict(self.amplifier_clock)
        for corner, table in (("highpass", self.highpass_hz), ("lowpass", self.lowpass_hz)):
            for code, hertz in table.items():
                BAND[corner].pack(code)
                amounts[f"{corner}_hz.{code}"] = hertz
        for name, amount in amounts.items():
            if amount is not None and not 0 < amount < math.inf:
                raise InputError(f"{name} must be a positive number, not {amount:g}")
        if (measured := self.calibration.channels) and self.channels not in (None, measured):
            raise InputError(f"its calibration is of {measured} channels, not {self.channels}")
