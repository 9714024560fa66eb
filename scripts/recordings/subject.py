"""Who or what was recorded, in the forms that NWB asks for."""

import re
from dataclasses import dataclass
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError

_AMOUNT = r"(\d+(\.\d+)?{})?"
_DATE, _TIME = ("".join(map(_AMOUNT.format, units)) for units in ("YMWD", "HMS"))
_DURATION = rf"P(?=T?\d){_DATE}(T(?=\d){_TIME})?"
_AGE = re.compile(rf"{_DURATION}(/({_DURATION})?)?|/{_DURATION}", re.ASCII)
_WORMS = ("Caenorhabditis elegans", "C. elegans")
ANY_AGE = "P0D/"


@dataclass(frozen=True)
class Subject:
    identifier: str
    species: str | None = None
    age: str = ANY_AGE
    sex: str = "U"

    def __post_init__(self) -> None:
        if not self.identifier.strip() or not self.identifier.isprintable():
            raise InputError(f"--subject must be a name, not {self.identifier!r}")
        if self.species is not None and not self.species.isprintable():
            raise InputError(f"--species must be a name, not {self.species!r}")
        if not _AGE.fullmatch(self.age):
            raise InputError(
                f"--age must be an ISO 8601 duration, such as P90D or P2Y6M, or a range such as"
                f" P8W/P10W, not {self.age!r}"
            )
        sexes = ("XO", "XX") if self.species in _WORMS else ("F", "M", "O", "U")
        if self.sex not in sexes:
            raise InputError(f"--sex must be one of {', '.join(sexes)}, not {self.sex!r}")


def chosen_subject(
    out: Path, identifier: str | None, species: str | None, age: str | None, sex: str | None
) -> Subject | None:
    """From the flags of `replay` and `decode`."""
    if (identifier, species, age, sex) == (None,) * 4:
        return None
    if out.suffix.lower() != ".nwb":
        raise InputError(
            f"only an .nwb file holds --subject, --species, --age and --sex, not {out}"
        )
    if identifier is None:
        raise InputError("--species, --age and --sex describe a subject: give --subject ID too")
    return Subject(identifier, species, (age or ANY_AGE).upper(), (sex or "U").upper())
