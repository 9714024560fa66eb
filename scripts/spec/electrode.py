"""The user's electrodes: by a built-in name, by impedance at 1 kHz, or by R and C."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.parameters import Farads, Ohms, Parameters
from neuro130.scripts.spec.file import KeyFaults, checked, with_unit
from neuro130.verification.amplifiers.electrodes import (
    DEFAULT_ELECTRODE,
    ELECTRODES,
    MICROELECTRODE,
    Electrode,
)

NO_ELECTRODE = "none"
_RADIANS_PER_S = 2 * math.pi * 1e3  # at which electrodes are specified
_OF_CIRCUIT = "series_resistance", "capacitance", "parallel_resistance"
_WAYS = ("name",), ("impedance", "phase_degrees"), _OF_CIRCUIT
_METAL_TIP_DEGREES = -84.3  # of MICROELECTRODE


def _plain_ohms(given: object) -> object:
    """As meters and catalogues print it: 500 kΩ, 1 Mohms or 1meg."""
    if not isinstance(given, str):
        return given
    return re.sub(r"(?i)meg(a(?=ohm))?", "M", re.sub(r"(?i)(\u03a9|\u2126|ohms)\s*$", "Ohm", given))


def _known(name: str) -> str:
    if name not in ELECTRODES:
        raise ValueError(f"expected an impedance such as 500k, or one of {', '.join(ELECTRODES)}")
    return name


def _as_keys(given: object) -> object:
    if isinstance(given, str) and given[:1].isalpha():
        return {"name": given}
    return {"impedance": given} if isinstance(given, str | int | float) else given


def without_other_ways(given: object, key: str) -> object:
    """The section as it was typed, less what would clash with this key."""
    if not (isinstance(keys := _as_keys(given), dict) and any(key in way for way in _WAYS)):
        return keys
    clashing = {other for way in _WAYS if key not in way for other in way}
    return {name: value for name, value in keys.items() if name not in clashing}


def _ohms(least: float, most: float) -> tuple[Any, ...]:
    return Field(ge=least, le=most), BeforeValidator(_plain_ohms)


_Impedance = Annotated[Ohms, *_ohms(10, 1e8)]
_Resistance = Annotated[Ohms, *_ohms(1, 1e8)]
_Leakage = Annotated[Ohms, *_ohms(100, 1e14)]


class ElectrodeSection(Parameters):
    name: Annotated[str, AfterValidator(_known)] | None = Field(
        None,
        description=f"A built-in electrode: {', '.join(ELECTRODES)}. With no name, impedance or"
        f" capacitance: {DEFAULT_ELECTRODE}, whose impedance is the lowest.",
    )
    impedance: _Impedance | None = None
    """The magnitude of your electrode's impedance at 1 kHz."""
    phase_degrees: Annotated[float, Field(ge=-89, le=-1)] | None = None
    """The phase of `impedance`. Only the resistive part is noisy, so give it if you know it. If
    blank or null: −84.3, as for a metal tip, which is a tenth resistive."""
    series_resistance: _Resistance | None = None
    """With `capacitance`, in place of `impedance`: the resistance of the tissue and the lead."""
    capacitance: Annotated[Farads, Field(ge=1e-12, le=1e-3)] | None = None
    """The capacitance of the electrode's surface."""
    parallel_resistance: _Leakage | None = None
    """The leakage across `capacitance`. If blank or null: 16 s over it, as for a metal tip."""
    reference_area: float = Field(1000.0, ge=1, le=1e6)
    """The area of the reference electrode, in recording electrodes: its impedance is so many times
    lower. The default is a wire or a screw."""
    ground_resistance: _Resistance = 10e3
    """The resistance of the ground electrode."""

    @model_validator(mode="before")
    @classmethod
    def _or_one_value(cls, given: Any) -> Any:
        return _as_keys(given)

    @model_validator(mode="after")
    def _in_one_way(self) -> Self:
        given = [[key for key in way if getattr(self, key) is not None] for way in _WAYS]
        if len(ways := [keys[0] for keys in given if keys]) > 1:
            cause = f"{ways[0]} describes the electrode already: give one or the other"
            raise KeyFaults([((key,), cause) for key in ways[1:]])
        for keys, needed in ((given[1], ["impedance"]), (given[2], _OF_CIRCUIT[:2])):
            if keys and (lacking := [key for key in needed if key not in keys]):
                raise KeyFaults([((keys[0],), f"it needs {' and '.join(lacking)} too")])
        return self

    @property
    def circuit(self) -> Electrode:
        """One recording electrode."""
        series_ohms, farads = self.series_resistance, self.capacitance
        if self.impedance:
            phase = math.radians(self.phase_degrees or _METAL_TIP_DEGREES)
            series_ohms = self.impedance * math.cos(phase)
            farads = -1 / (_RADIANS_PER_S * self.impedance * math.sin(phase))
        if not (series_ohms and farads):
            return ELECTRODES[self.name or DEFAULT_ELECTRODE]
        leak_s = MICROELECTRODE.parallel_ohms * MICROELECTRODE.capacitance_f
        return Electrode(farads, self.parallel_resistance or leak_s / farads, series_ohms)

    @property
    def label(self) -> str:
        """It fits in "behind ... electrodes"."""
        if self.impedance:
            return with_unit(self.impedance, "Ω")
        if self.series_resistance and self.capacitance:
            return f"{with_unit(self.series_resistance, 'Ω')} + {with_unit(self.capacitance, 'F')}"
        return self.name or DEFAULT_ELECTRODE

    def chosen(self, flag: str | None) -> "ElectrodeSection":
        """With `--electrode`, a name or an impedance, in place of the recording electrode."""
        if flag is None:
            return self
        try:
            own = checked(ElectrodeSection, flag.strip())
        except KeyFaults as faults:
            raise InputError(f"--electrode {flag}: {faults.causes[0][1]}") from None
        return self.model_copy(update={key: getattr(own, key) for way in _WAYS for key in way})

    def chosen_or_none(self, flag: str | None) -> "ElectrodeSection | None":
        """For a command that can leave the electrode out."""
        return None if flag == NO_ELECTRODE else self.chosen(flag)
