"""The three digital macros and how they connect: the source of both top level and layout."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import Field

from neuro130.digital.ports import Port, read_ports
from neuro130.digital.registers import ANALOG_FIELDS
from neuro130.pdk_sky130.parameters import Hertz, Parameters

RTL = Path(__file__).resolve().parent / "rtl"  # also the folder to search for `include files
MAX_COLUMN = 32
CLOCKS_PER_SPI_BIT = 8

CORE_PORTS = (
    *("clk", "reset_n"),
    *("spi_clk", "spi_select_n", "spi_mosi", "spi_miso"),
    *("serial_clk", "serial_in", "serial_out", "frame_ready"),
)
ANALOG_CONTROLS = (*ANALOG_FIELDS, "amplifier_reset", "amplifier_clock")
MODULATOR_PORTS = (
    *("enable", "sample", "integrator_reset", "reference_up", "reference_down"),
    *("pump_up", "pump_down", "offset_clear", "decision"),
)
# A bus NAME is `trunk_NAME` from the controller to every driver, and `column_NAME` from a
# driver to each of its channels.
TRUNK, COLUMN = "trunk_", "column_"
# A chain NAME is a ring that runs from `NAME_out` to `NAME_in`: from the controller to the last
# driver, from each driver to the one before, and from driver 0 to the controller. On its way
# through a driver it climbs to the top channel (`NAME_to_top`) and comes down from channel to
# channel (into `NAME_from_foot`).
CHAINS = ("data", "enables")


class DigitalParameters(Parameters):
    channels: int = Field(16, ge=1, le=1024, strict=True)
    """Recording channels."""
    max_bits: int = Field(12, ge=7, le=16, strict=True)
    """The highest resolution."""
    clock: Annotated[Hertz, Field(ge=1e5, le=1e7)] = 8.192e6
    """The core clock. Half its period must cover the comparator's decision."""
    max_serial_clock: Annotated[Hertz, Field(ge=1e5, le=5e7)] = 16.384e6
    """The fastest serial clock, at which timing is checked."""

    @property
    def max_spi_clock(self) -> float:
        """The SPI pins are sampled with the core clock."""
        return self.clock / CLOCKS_PER_SPI_BIT


@dataclass(frozen=True)
class Macro:
    """A module that is placed and routed on its own. The first source holds its top."""

    name: str
    sources: tuple[Path, ...]
    parameters: tuple[tuple[str, int], ...] = ()

    @property
    def ports(self) -> tuple[Port, ...]:
        return read_ports(self.sources[0])

    @property
    def left_ports(self) -> tuple[str, ...]:
        """The nets that face the analog blocks. All others leave on the right."""
        analog = (*ANALOG_CONTROLS, *MODULATOR_PORTS)
        return tuple(bit for port in self.ports if port.name in analog for bit in port.bits)


class Macros(NamedTuple):
    channel_logic: Macro
    column_driver: Macro
    controller: Macro


def macros(parameters: DigitalParameters, rtl: Path = RTL) -> Macros:
    def macro(name: str, *parts: str, **values: int) -> Macro:
        return Macro(name, tuple(rtl / f"{n}.v" for n in (name, *parts)), tuple(values.items()))

    return Macros(
        macro("channel_logic", MAX_BITS=parameters.max_bits),
        macro("column_driver"),
        macro(
            "controller",
            *("spi_port", "register_file", "sequencer", "frame_source", "frame_sender"),
            *("pulse_generator", "synchronizer"),
            CHANNELS=parameters.channels,
            MAX_BITS=parameters.max_bits,
        ),
    )


@dataclass(frozen=True)
class Use:
    """One instance of a macro, with the net on each of its ports."""

    name: str
    macro: Macro
    nets: dict[str, str]

    @property
    def bit_nets(self) -> dict[str, str]:
        """The same, wire by wire, as `Circuit.instance` takes it."""
        return {
            bit: self.nets[port.name] + bit.removeprefix(port.name)
            for port in self.macro.ports
            for bit in port.bits
        }


def column_sizes(channels: int, most: int = MAX_COLUMN) -> tuple[int, ...]:
    """The fewest columns of at most `most` channels, as even as can be."""
    count = -(-channels // most)
    return tuple(channels // count + (column < channels % count) for column in range(count))


def connect(parameters: DigitalParameters, columns: Sequence[int] | None = None) -> list[Use]:
    """Every instance: `controller`, then each `driver_C` and its channels' `logic_K`.

    `columns` gives the channels in each column. Channel 0 is at the foot of column 0.
    Core ports and analog controls keep their names; channel K's modulator has `NAME_K`.
    """
    columns = columns or column_sizes(parameters.channels)
    if sum(columns) != parameters.channels or not all(0 < n <= MAX_COLUMN for n in columns):
        raise ValueError(f"columns of {list(columns)} cannot hold {parameters.channels} channels")
    channel, driver, controller = macros(parameters)
    channel_ports, driver_ports = channel.ports, driver.ports

    nets = {port.name: port.name for port in controller.ports}
    for chain in CHAINS:
        nets |= {f"{chain}_in": f"{chain}_link0", f"{chain}_out": f"{chain}_link{len(columns)}"}
    uses = [Use("controller", controller, nets)]

    foot = 0
    for column, size in enumerate(columns):
        buses = {
            port.name: f"column{column}_{port.name.removeprefix(COLUMN)}"
            for port in driver_ports
            if port.name.startswith(COLUMN)
        }
        hops = {c: [f"column{column}_{c}_hop{row}" for row in range(size + 1)] for c in CHAINS}
        nets = {port.name: port.name for port in driver_ports if port.name.startswith(TRUNK)}
        for chain in CHAINS:
            nets[f"{chain}_in"] = f"{chain}_link{column + 1}"
            nets[f"{chain}_to_top"] = hops[chain][size]
            nets[f"{chain}_from_foot"] = hops[chain][0]
            nets[f"{chain}_out"] = f"{chain}_link{column}"
        uses.append(Use(f"driver_{column}", driver, nets | buses))
        for row in range(size):
            nets = buses | {name: f"{name}_{foot + row}" for name in MODULATOR_PORTS}
            for chain in CHAINS:
                nets |= {f"{chain}_in": hops[chain][row + 1], f"{chain}_out": hops[chain][row]}
            ordered = {port.name: nets[port.name] for port in channel_ports}
            uses.append(Use(f"logic_{foot + row}", channel, ordered))
        foot += size
    return uses
