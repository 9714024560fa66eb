"""One chip's registers and channel bits: those of every chip, and those that its parts add."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from neuro130.digital.registers import (
    CHANNEL_BITS,
    FIRST_REVISION,
    REGISTER_BYTES,
    REGISTERS,
    REVISION,
    SIZE,
    WRITE_FLAG,
    ChannelBit,
    Control,
    Field,
    Register,
)
from neuro130.pdk_sky130.errors import InputError

REGISTER_BITS = 8 * REGISTER_BYTES
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,47}")
_ARGUMENTS = ("register", "self")  # of the driver's `write`, which takes fields by keyword


def _faults(control: Control) -> Iterator[str]:
    if not 0 <= control.address < WRITE_FLAG:
        yield f"its address must be from 0 to 0x{WRITE_FLAG - 1:02X}"
    if isinstance(control, ChannelBit):
        if control.reset not in (0, 1):
            yield "its reset value must be 0 or 1"
        return
    if not control.fields or not control.name.isupper():
        yield "a register has a name in capitals, and at least one field"
    taken = 0
    for field in control.fields:
        if field.width < 1 or not 0 <= field.low <= REGISTER_BITS - field.width:
            yield f"{field.name} does not lie within a register's {REGISTER_BITS} bits"
            continue
        if taken & field.mask:
            yield f"{field.name} overlaps another field"
        taken |= field.mask
        if field.reset is None and control.writable:
            yield f"{field.name} needs a reset value"
        if field.reset is not None and not field.least <= field.reset <= field.most:
            yield f"the reset value of {field.name} must be from {field.least} to {field.most}"
        if field.analog and not control.writable:
            yield f"{field.name} is read-only, and so cannot control an analog block"


def _names(control: Control) -> list[str]:
    return [f.name for f in control.fields] if isinstance(control, Register) else [control.name]


@dataclass(frozen=True)
class RegisterMap:
    """No two fields or channel bits have one name, so a name alone finds each."""

    controls: tuple[Control, ...]

    @classmethod
    def with_added(cls, added: Iterable[Control] = (), revision: int = REVISION) -> "RegisterMap":
        """A chip of an earlier `revision` lacks the later controls, and may reuse their names."""
        common = FIRST_REVISION if revision < 2 else (*REGISTERS, *CHANNEL_BITS)
        return cls((*common, *added))

    def __post_init__(self) -> None:
        owners: dict[str, str] = {}
        for control in self.controls:
            faults = list(_faults(control))
            for name in (control.name, *_names(control)):
                if not _NAME.fullmatch(name):
                    faults.append(f"{name!r} is not up to 48 letters, digits and underscores")
                elif name in _ARGUMENTS:
                    faults.append(f"the name {name} is kept for the driver")
            claims = [f"the field {name.lower()}" for name in _names(control)]
            claims += [f"the name {control.name.upper()}", f"the address 0x{control.address:02X}"]
            for claim in claims:
                if claim in owners:
                    faults.append(f"{claim} is taken by the register {owners[claim]}")
                owners[claim] = control.name.upper()
            if faults:
                raise InputError(f"{control.name}: {faults[0]}")

    @property
    def registers(self) -> tuple[Register, ...]:
        return tuple(each for each in self.controls if isinstance(each, Register))

    @property
    def channel_bits(self) -> tuple[ChannelBit, ...]:
        return tuple(each for each in self.controls if isinstance(each, ChannelBit))

    @property
    def settings(self) -> tuple[Field, ...]:
        """The fields that the host writes."""
        return tuple(field for each in self.registers if each.writable for field in each.fields)

    @property
    def statuses(self) -> tuple[Field, ...]:
        """The read-only fields that logic drives. Any other is a constant."""
        read_only = (each for each in self.registers if not each.writable and each != SIZE)
        return tuple(field for each in read_only for field in each.fields if field.reset is None)

    @property
    def analog_fields(self) -> tuple[Field, ...]:
        return tuple(field for field in self.settings if field.analog)

    @property
    def by_field(self) -> dict[str, Control]:
        return {name: control for control in self.controls for name in _names(control)}

    def holder(self, name: str) -> Control:
        """The register that has this field, or the channel bit of this name."""
        if name not in (known := self.by_field):
            raise InputError(f"there is no field {name!r}; there are {', '.join(known)}")
        return known[name]
