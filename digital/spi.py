"""The host's SPI port, and the bytes of a write."""

from collections.abc import Callable, Iterable

from neuro130.digital.registers import REGISTER_BYTES, WRITE_FLAG, Register
from neuro130.pdk_sky130.errors import InputError

# Selects the chip, exchanges the bytes in SPI mode 0 or 3, and deselects it.
Transport = Callable[[bytes], Iterable[int]]


def write_command(register: Register, **fields: int) -> bytes:
    """The SPI transfer that writes a register. Fields that are left out take their reset value."""
    if not register.writable:
        raise InputError(f"{register.name} is read-only")
    return bytes([WRITE_FLAG | register.address]) + register.pack(fields).to_bytes(REGISTER_BYTES)
