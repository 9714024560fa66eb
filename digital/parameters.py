"""All that the chip's logic is made from."""

from collections.abc import Container
from typing import Annotated, Self

from pydantic import Field, model_validator

from neuro130.digital.converter_logic import ConverterLogic
from neuro130.digital.first_order import FIRST_ORDER
from neuro130.digital.ports import Port
from neuro130.digital.register_map import RegisterMap
from neuro130.digital.registers import Control
from neuro130.digital.user_block import USER_PIN, UserBlock
from neuro130.pdk_sky130.parameters import Hertz, Parameters

CLOCKS_PER_SPI_BIT = 8
# Of every chip
CORE_PORTS = (
    *("clk", "reset_n"),
    *("spi_clk", "spi_select_n", "spi_mosi", "spi_miso"),
    *("serial_clk", "serial_in", "serial_out", "frame_ready"),
)
SYNC_PIN = "sync_in"
CORE_OUTPUTS = ("spi_miso", "serial_out", "frame_ready", USER_PIN)
# Of logic, and not straight from a field
_SHARED_CONTROLS = ("amplifier_reset", "amplifier_clock", "test_tone")


def core_ports_in(nets: Container[str]) -> tuple[str, ...]:
    """The digital signals that leave a core which has these nets."""
    return tuple(port for port in (*CORE_PORTS, USER_PIN, SYNC_PIN) if port in nets)


class DigitalParameters(Parameters):
    channels: int = Field(16, ge=1, le=1024, strict=True)
    """Recording channels."""
    max_bits: int = Field(12, ge=7, le=16, strict=True)
    """The highest resolution."""
    clock: Annotated[Hertz, Field(ge=1e5, le=1e7)] = 8.192e6
    """The core clock. Half its period must cover the comparator's decision."""
    max_serial_clock: Annotated[Hertz, Field(ge=1e5, le=5e7)] = 16.384e6
    """The fastest serial clock, at which timing is checked."""
    converter: ConverterLogic = Field(FIRST_ORDER, repr=False)
    """The converter's decimator, sequencer and timing law."""
    controls: tuple[Control, ...] = ()
    """Registers and channel bits beyond those that every chip has, such as an amplifier's own."""
    block: UserBlock | None = None
    """The user's own Verilog."""

    @model_validator(mode="after")
    def _has_a_map(self) -> Self:
        fields = self.register_map.by_field
        if unknown := [name for _, name in self.converter.settings if name not in fields]:
            raise ValueError(f"the sequencer takes a field {unknown[0]!r}, which no register has")
        return self

    @property
    def max_spi_clock(self) -> float:
        """The SPI pins are sampled with the core clock."""
        return self.clock / CLOCKS_PER_SPI_BIT

    @property
    def added_controls(self) -> tuple[Control, ...]:
        """What a host cannot know of the map without being told."""
        own = self.block.registers if self.block else ()
        return (*self.converter.controls, *self.controls, *own)

    @property
    def register_map(self) -> RegisterMap:
        return self.converter.adapted(RegisterMap.with_added(self.added_controls))

    @property
    def core_ports(self) -> tuple[str, ...]:
        """The digital signals that leave the core."""
        return (*CORE_PORTS, USER_PIN, SYNC_PIN) if self.block else (*CORE_PORTS, SYNC_PIN)

    @property
    def analog_controls(self) -> tuple[str, ...]:
        """What the controller gives to the analog blocks."""
        fields = (field.name for field in self.register_map.analog_fields)
        return (*fields, *_SHARED_CONTROLS)

    @property
    def control_nets(self) -> tuple[str, ...]:
        """Each wire from the registers that an amplifier may take, as a schematic names it."""
        register_map = self.register_map
        fields = (Port(f.name, "output", f.width) for f in register_map.analog_fields)
        bits = (bit.name for bit in register_map.channel_bits)
        return (*(net for port in fields for net in port.bits), *bits, *_SHARED_CONTROLS)

    @property
    def channel_ports(self) -> tuple[Port, ...]:
        """Between each channel's logic and its amplifier and modulator, as the logic has them."""
        bits = (Port(bit.name, "output") for bit in self.register_map.channel_bits)
        return (*bits, *self.converter.modulator_ports)

    def without_block(self) -> Self:
        """For work that the user's Verilog cannot affect, and so should not repeat."""
        return self.model_copy(update={"block": None})
