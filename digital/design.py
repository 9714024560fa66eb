"""The three digital macros and how they connect: the source of both top level and layout."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from neuro130.digital.parameters import CLOCKS_PER_SPI_BIT as CLOCKS_PER_SPI_BIT
from neuro130.digital.parameters import CORE_OUTPUTS as CORE_OUTPUTS
from neuro130.digital.parameters import CORE_PORTS as CORE_PORTS
from neuro130.digital.parameters import DigitalParameters as DigitalParameters
from neuro130.digital.parameters import core_ports_in as core_ports_in
from neuro130.digital.ports import Port, read_ports
from neuro130.digital.sources import RTL as RTL
from neuro130.digital.sources import Source
from neuro130.digital.verilog import channel_sources, controller_sources, driver_sources

MAX_COLUMN = 32
# A bus NAME is `trunk_NAME` from the controller to every driver, and `column_NAME` from a
# driver to each of its channels.
TRUNK, COLUMN = "trunk_", "column_"
# A chain NAME is a ring that runs from `NAME_out` to `NAME_in`: from the controller to the last
# driver, from each driver to the one before, and from driver 0 to the controller. On its way
# through a driver it climbs to the top channel (`NAME_to_top`) and comes down from channel to
# channel (into `NAME_from_foot`).
CHAINS = ("data", "enables")
# A readout's token runs the other way round: from the controller to driver 0, up the column from
# `token_to_foot`, back into `token_from_top`, on to the next driver, and last to the controller.
TOKEN = "token"


@dataclass(frozen=True)
class Macro:
    """A module that is placed and routed on its own. The first source holds its top."""

    name: str
    sources: tuple[Source | Path, ...]
    parameters: tuple[tuple[str, int], ...] = ()
    analog_ports: tuple[str, ...] = ()

    @property
    def texts(self) -> dict[str, str]:
        """By file name."""
        return dict(Source.read(each) if isinstance(each, Path) else each for each in self.sources)

    @property
    def ports(self) -> tuple[Port, ...]:
        return read_ports(next(iter(self.texts.values())))

    @property
    def left_ports(self) -> tuple[str, ...]:
        """The nets that face the analog blocks. All others leave on the right."""
        return tuple(bit for p in self.ports if p.name in self.analog_ports for bit in p.bits)


class Macros(NamedTuple):
    channel_logic: Macro
    column_driver: Macro
    controller: Macro


@functools.lru_cache(maxsize=16)
def macros(parameters: DigitalParameters) -> Macros:
    bits, channels = ("MAX_BITS", parameters.max_bits), ("CHANNELS", parameters.channels)
    analog = tuple(port.name for port in parameters.channel_ports)
    return Macros(
        Macro("channel_logic", channel_sources(parameters), (bits,), analog),
        Macro("column_driver", driver_sources(parameters)),
        Macro(
            "controller",
            controller_sources(parameters),
            (channels, bits),
            parameters.analog_controls,
        ),
    )


def rtl_sources(parameters: DigitalParameters) -> dict[str, str]:
    """The Verilog of all three macros, by file name. Each file is named after its module."""
    return {name: text for macro in macros(parameters) for name, text in macro.texts.items()}


@dataclass(frozen=True)
class MacroInstance:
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


Use = MacroInstance  # its earlier name


def column_sizes(channels: int, most: int = MAX_COLUMN) -> tuple[int, ...]:
    """The fewest columns of at most `most` channels, as even as can be."""
    count = -(-channels // most)
    return tuple(channels // count + (column < channels % count) for column in range(count))


def connect(
    parameters: DigitalParameters, columns: Sequence[int] | None = None
) -> list[MacroInstance]:
    """Every instance: `controller`, then each `driver_C` and its channels' `logic_K`.

    `columns` gives the channels in each column. Channel 0 is at the foot of column 0.
    Core ports and analog controls keep their names; channel K's analog ports are `NAME_K`.
    """
    columns = columns or column_sizes(parameters.channels)
    if sum(columns) != parameters.channels or not all(0 < n <= MAX_COLUMN for n in columns):
        raise ValueError(f"columns of {list(columns)} cannot hold {parameters.channels} channels")
    channel, driver, controller = macros(parameters)
    channel_ports, driver_ports = channel.ports, driver.ports

    nets = {port.name: port.name for port in controller.ports}
    for chain in CHAINS:
        nets |= {f"{chain}_in": f"{chain}_link0", f"{chain}_out": f"{chain}_link{len(columns)}"}
    tokens = (TOKEN,) if parameters.converter.readout.has_token else ()
    for chain in tokens:
        nets |= {f"{chain}_out": f"{chain}_link0", f"{chain}_in": f"{chain}_link{len(columns)}"}
    uses = [MacroInstance("controller", controller, nets)]

    foot = 0
    for column, size in enumerate(columns):
        buses = {
            port.name: f"column{column}_{port.name.removeprefix(COLUMN)}"
            for port in driver_ports
            if port.name.startswith(COLUMN)
        }
        hops = {
            chain: [f"column{column}_{chain}_hop{row}" for row in range(size + 1)]
            for chain in (*CHAINS, *tokens)
        }
        nets = {port.name: port.name for port in driver_ports if port.name.startswith(TRUNK)}
        for chain in CHAINS:
            nets[f"{chain}_in"] = f"{chain}_link{column + 1}"
            nets[f"{chain}_to_top"] = hops[chain][size]
            nets[f"{chain}_from_foot"] = hops[chain][0]
            nets[f"{chain}_out"] = f"{chain}_link{column}"
        for chain in tokens:
            nets[f"{chain}_in"] = f"{chain}_link{column}"
            nets[f"{chain}_to_foot"] = hops[chain][0]
            nets[f"{chain}_from_top"] = hops[chain][size]
            nets[f"{chain}_out"] = f"{chain}_link{column + 1}"
        uses.append(MacroInstance(f"driver_{column}", driver, nets | buses))
        for row in range(size):
            nets = buses | {name: f"{name}_{foot + row}" for name in channel.analog_ports}
            for chain in CHAINS:
                nets |= {f"{chain}_in": hops[chain][row + 1], f"{chain}_out": hops[chain][row]}
            for chain in tokens:
                nets |= {f"{chain}_in": hops[chain][row], f"{chain}_out": hops[chain][row + 1]}
            ordered = {port.name: nets[port.name] for port in channel_ports}
            uses.append(MacroInstance(f"logic_{foot + row}", channel, ordered))
        foot += size
    return uses
