"""A user's own Verilog module, which sees each sample as it is read out."""

from dataclasses import dataclass

from neuro130.digital.ports import Port
from neuro130.digital.registers import Field, Register
from neuro130.digital.sources import Source

USER_PIN = "user_out"  # the core's port for the block's pin
USER_ADDRESSES = range(0x40, 0x80)  # no other register will take one


@dataclass(frozen=True)
class UserBlock:
    """As `block_reader.read_block` makes it."""

    source: Source
    """All its modules in one text, with no directives left."""
    parameters: tuple[tuple[str, int], ...]
    sample_ports: tuple[Port, ...]
    pin: str
    registers: tuple[Register, ...]
    """One for each other port, with one field of the port's name."""

    @property
    def settings(self) -> tuple[Field, ...]:
        return tuple(each.fields[0] for each in self.registers if each.writable)

    @property
    def statuses(self) -> tuple[Field, ...]:
        return tuple(each.fields[0] for each in self.registers if not each.writable)
