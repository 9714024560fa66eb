"""The register codes that give the amplifier its corners, as simulation found them."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass

from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.pdk_sky130.errors import InputError

TUNING_FORMAT = 1
_REACH = 1.2  # the ratio by which the nearest code may miss a corner


@dataclass(frozen=True)
class Band:
    """The fields of the BAND register, and the corners that they were chosen for."""

    highpass_hz: float
    lowpass_hz: float
    highpass: int
    lowpass: int
    segments: int = 0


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
    """For a typical chip. Another chip needs its own `trim`, and the same bands."""

    trim: int
    bands: Mapping[str, Band]  # by mode
    highpass_hz: Mapping[int, float]  # by code; codes that are of no use are absent
    lowpass_hz: Mapping[int, float]
    amplifier_clock: AmplifierClock | None = None  # of a topology that has one

    def band(self, highpass_hz: float, lowpass_hz: float) -> Band:
        """A mode's own codes if it has these corners, else the nearest of the tables."""
        for band in self.bands.values():
            if (band.highpass_hz, band.lowpass_hz) == (highpass_hz, lowpass_hz):
                return band
        highpass = _code("high-pass", self.highpass_hz, highpass_hz)
        lowpass = _code("low-pass", self.lowpass_hz, lowpass_hz)
        return Band(highpass_hz, lowpass_hz, highpass, lowpass)

    def to_json(self) -> str:
        return json.dumps({"format": TUNING_FORMAT, **asdict(self)}, indent=1) + "\n"

    @classmethod
    def from_json(cls, text: str) -> "Tuning":
        try:
            fields = json.loads(text)
            if fields["format"] != TUNING_FORMAT:
                raise ValueError(f"its format is {fields['format']!r}, not {TUNING_FORMAT}")
            highpass_hz, lowpass_hz = (
                {int(code): float(hertz) for code, hertz in fields[table].items()}
                for table in ("highpass_hz", "lowpass_hz")
            )
            bands = {name: Band(**band) for name, band in fields["bands"].items()}
            clock = fields.get("amplifier_clock") and AmplifierClock(**fields["amplifier_clock"])
            return cls(int(fields["trim"]), bands, highpass_hz, lowpass_hz, clock)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"not a tuning file: {type(error).__name__}: {error}") from None
