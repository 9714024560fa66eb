"""What a user may set in every amplifier. Each topology has a subclass of its own."""

from typing import Annotated

from pydantic import (
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
)
from quantiphy import Quantity

from neuro130.pdk_sky130.parameters import Decibels, Farads, Parameters

DEFAULT_TOPOLOGY = "bandpass"
_UNITS = {"gain_db": "dB", "input_capacitance": "F"}

# A subclass gives each its default and range: `gain_db: Gain = Field(20.0, ge=14, le=26)`.
Gain = Annotated[Decibels, Field(description="The amplifier's mid-band gain.")]
InputCapacitance = Annotated[
    Farads,
    Field(
        description="Coupling capacitance at each amplifier input. More lowers the noise and the"
        " input impedance."
    ),
]


class AmplifierParameters(Parameters):
    topology: str = ""
    """The amplifier's topology. Each brings its own default gain, input capacitance, modes and
    limits."""
    gain_db: Gain
    input_capacitance: InputCapacitance

    @classmethod
    def span(cls, key: str) -> tuple[float | None, float | None]:
        """The least and the most that a key may be."""
        bounds = cls.model_fields[key].metadata
        least, most = (
            next((getattr(each, end) for each in bounds if hasattr(each, end)), None)
            for end in ("ge", "le")
        )
        return least, most

    @field_validator(*_UNITS, mode="wrap")
    @classmethod
    def _name_the_topology(
        cls, given: object, check: ValidatorFunctionWrapHandler, field: ValidationInfo
    ) -> object:
        try:
            return check(given)
        except ValidationError as error:
            least, most = cls.span(key := str(field.field_name))
            if least is None or most is None or "_than" not in error.errors()[0]["type"]:
                raise
            low, high = (Quantity(end, _UNITS[key]) for end in (least, most))
            allowed = f"{low} to {high}" if least < most else f"{low} only"
            raise ValueError(f"{field.data.get('topology')} takes {allowed}") from None

    @property
    def gain(self) -> float:
        return float(10 ** (self.gain_db / 20))
