"""What a user may set in the amplifier and in the bias generator."""

from typing import Annotated, Literal

from pydantic import Field

from neuro130.pdk_sky130.parameters import Decibels, Farads, Parameters


class AmplifierParameters(Parameters):
    """Sizes are those of a 40 dB, 40 pF amplifier. Other specs scale from them."""

    topology: Literal["bandpass"] = "bandpass"
    """The amplifier's circuit."""
    gain_db: Annotated[Decibels, Field(ge=26, le=46)] = 40.0
    """The mid-band gain."""
    input_capacitance: Annotated[Farads, Field(ge=10e-12, le=80e-12)] = 40e-12
    """On each input. More lowers both the noise and the input impedance."""
    compensation_capacitance: Annotated[Farads, Field(ge=25e-12, le=60e-12)] = 40e-12
    """On each output. More lowers the thermal noise, and needs more current for the same band."""
    input_pmos_width_um: float = Field(default=3200, ge=1000, le=6000)
    """The total width of each PMOS input transistor."""
    input_pmos_length_um: float = Field(default=0.5, ge=0.35, le=0.6)
    """The length of the PMOS input transistors."""
    input_nmos_width_um: float = Field(default=1600, ge=500, le=4000)
    """The total width of each NMOS input transistor."""
    input_nmos_length_um: float = Field(default=0.7, ge=0.35, le=1.5)
    """The length of the NMOS input transistors."""

    @property
    def gain(self) -> float:
        return float(10 ** (self.gain_db / 20))


class BiasParameters(Parameters):
    decoupling: Annotated[Farads, Field(ge=1e-12, le=20e-12)] = 5e-12
    """On each amplifier bias line. More lowers crosstalk and slows the start."""
