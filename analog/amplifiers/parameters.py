"""What a user may set in the amplifier and in the bias generator."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import (
    AfterValidator,
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)
from quantiphy import Quantity

from neuro130.pdk_sky130 import rules
from neuro130.pdk_sky130.parameters import Decibels, Farads, Parameters

TopologyName = Literal["bandpass", "telescopic", "folded_cascode", "autozero", "chopper"]


class Span(NamedTuple):
    default: float
    least: float
    most: float


_UNITS = {"gain_db": "dB", "input_capacitance": "F"}
SPANS: dict[str, dict[str, Span]] = {
    "bandpass": {"gain_db": Span(40, 26, 46), "input_capacitance": Span(40e-12, 10e-12, 80e-12)},
    "telescopic": {"gain_db": Span(20, 14, 26), "input_capacitance": Span(45e-12, 20e-12, 80e-12)},
    "folded_cascode": {
        "gain_db": Span(40.8, 34, 44),
        "input_capacitance": Span(48e-12, 14e-12, 80e-12),
    },
    "autozero": {"gain_db": Span(39, 34, 44), "input_capacitance": Span(45e-12, 20e-12, 80e-12)},
    # Its positive feedback is fitted to the layout of these values.
    "chopper": {"gain_db": Span(26, 26, 26), "input_capacitance": Span(1e-12, 1e-12, 1e-12)},
}


def _on_grid(um: float) -> float:
    if abs(um * 1000 - rules.snap(um * 1000)) > 1e-3:
        nearest = rules.snap(um * 1000) / 1000
        raise ValueError(f"expected a length on the {rules.GRID} nm grid, such as {nearest:g}")
    return um


OnGrid = Annotated[float, AfterValidator(_on_grid)]


class BandpassSizes(Parameters):
    """Those of a 40 dB, 40 pF amplifier. Other specs scale from them."""

    compensation_capacitance: Annotated[Farads, Field(ge=25e-12, le=60e-12)] = 43.4e-12
    """Effective compensation capacitance on each output. More lowers the noise, and takes more
    current."""
    input_pmos_width_um: float = Field(default=3200, ge=1000, le=6000)
    """Total width of each PMOS input transistor, in µm. It is rounded to an even number of 10 µm
    fingers."""
    input_pmos_length_um: OnGrid = Field(default=0.5, ge=0.35, le=0.6)
    """Gate length of the PMOS input transistors, in µm, on the 0.005 µm grid."""
    input_nmos_width_um: float = Field(default=1600, ge=500, le=4000)
    """Total width of each NMOS input transistor, in µm. It is rounded to an even number of 10 µm
    fingers."""
    input_nmos_length_um: OnGrid = Field(default=0.7, ge=0.35, le=1.5)
    """Gate length of the NMOS input transistors, in µm, on the 0.005 µm grid."""


class AmplifierParameters(Parameters):
    """Each topology has its own default and range of gain and of input capacitance."""

    topology: TopologyName = "bandpass"
    """The amplifier's topology. Each brings its own default gain, input capacitance, modes and
    limits."""
    gain_db: Decibels = 40.0
    """The amplifier's mid-band gain. bandpass: 26 to 46 dB. telescopic: 14 to 26 dB, by default 20.
    folded_cascode: 34 to 44 dB, by default 40.8. autozero: 34 to 44 dB, by default 39. chopper: 26
    dB."""
    input_capacitance: Farads = 40e-12
    """Coupling capacitance at each amplifier input. More lowers the noise and the input impedance.
    bandpass: 10 to 80 pF. telescopic and autozero: 20 to 80 pF, by default 45. folded_cascode: 14
    to 80 pF, by default 48. chopper: 1 pF."""
    bandpass: BandpassSizes = BandpassSizes()
    """Device sizes of the `bandpass` topology at 40 dB and 40 pF. They scale with other gains and
    input capacitances."""

    @model_validator(mode="before")
    @classmethod
    def _topology_defaults(cls, given: Any) -> Any:
        if isinstance(given, dict) and (spans := SPANS.get(str(given.get("topology")))):
            return {name: span.default for name, span in spans.items()} | given
        return given

    @field_validator(*_UNITS)
    @classmethod
    def _within_span(cls, value: float, field: ValidationInfo) -> float:
        # A topology that was refused has its own message.
        if (topology := field.data.get("topology")) and field.field_name:
            _, least, most = SPANS[topology][field.field_name]
            if not least <= value <= most:
                low, high = (Quantity(end, _UNITS[field.field_name]) for end in (least, most))
                raise ValueError(
                    f"{topology} takes {low} {f'to {high}' if least < most else 'only'}"
                )
        return value

    @field_validator("bandpass")
    @classmethod
    def _of_this_topology(cls, sizes: Parameters, field: ValidationInfo) -> Parameters:
        topology = field.data.get("topology", field.field_name)
        if topology != field.field_name and (keys := sorted(sizes.model_fields_set)):
            raise ValueError(f"{', '.join(keys)} does not apply to the topology {topology}")
        return sizes

    @model_serializer(mode="wrap")
    def _without_other_sizes(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """What is written must read back."""
        others = SPANS.keys() - {self.topology}
        return {key: value for key, value in dump(self).items() if key not in others}

    @property
    def gain(self) -> float:
        return float(10 ** (self.gain_db / 20))


class BiasParameters(Parameters):
    decoupling: Annotated[Farads, Field(ge=1e-12, le=20e-12)] = 5e-12
    """Decoupling capacitance on each bias line that the amplifiers share. More lowers crosstalk and
    slows start-up."""
