"""From a user's Verilog files to a `UserBlock`: each port is given its role by its name."""

import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from pydantic import Field as Key

from neuro130.digital.block_files import BlockFiles
from neuro130.digital.parameters import DigitalParameters
from neuro130.digital.ports import Port, read_interface
from neuro130.digital.register_map import REGISTER_BITS, RegisterMap
from neuro130.digital.registers import Field, Register
from neuro130.digital.sources import Source, own_modules
from neuro130.digital.top import TOP
from neuro130.digital.user_block import USER_ADDRESSES, UserBlock
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.parameters import Parameters

_CLOCKING = ("clk", "reset_n")
# Modules that stand beside the chip's in a simulation, or in the shuttle's project.
_OTHER_MODULES = re.compile(
    rf"{TOP}|constants|recorder|chip_chain|chain_member|standard_cells|sky130_.*"
)


class BlockRegister(Parameters):
    reset: int | None = Key(None, ge=0, strict=True)
    """The value of a writable register after a reset. If blank: 0."""
    meaning: str = Key("", max_length=200)
    """What the datasheet says of the register."""


def _sample_widths(chip: DigitalParameters) -> dict[str, range]:
    """Each must hold all that this chip can give."""
    return {
        "sample_valid": range(1, 2),
        "sample_channel": range(max((chip.channels - 1).bit_length(), 1), 11),
        "sample_value": range(chip.max_bits, 17),
        "sample_bits": range(chip.max_bits.bit_length(), 6),
    }


def _port_faults(ports: Sequence[Port], chip: DigitalParameters) -> Iterator[str]:
    widths = dict.fromkeys(_CLOCKING, range(1, 2)) | _sample_widths(chip)
    for name in _CLOCKING:
        if name not in {port.name for port in ports}:
            yield f"it needs an input named {name}"
    for port in ports:
        if (allowed := widths.get(port.name)) is None:
            if port.name.startswith("sample_"):
                yield f"there is no {port.name}; the samples are {', '.join(_sample_widths(chip))}"
            elif port.width > REGISTER_BITS:
                yield f"{port.name} has {port.width} bits, and a register holds {REGISTER_BITS}"
        elif port.direction != "input":
            yield f"{port.name} must be an input"
        elif port.width not in allowed:
            span = " to ".join(map(str, sorted({allowed[0], allowed[-1]})))
            yield f"{port.name} has a width of {port.width}, and this chip needs {span}"


def _pin(ports: Sequence[Port], given: str | None) -> str:
    choices = [port.name for port in ports if port.direction == "output" and port.width == 1]
    if not choices:
        raise InputError("it needs an output of one bit, for its pin")
    if given not in choices and (given or len(choices) > 1):
        raise InputError(f"`pin` must name one of its outputs of one bit: {', '.join(choices)}")
    return given or choices[0]


def _registers(ports: Sequence[Port], notes: Mapping[str, BlockRegister]) -> Iterator[Register]:
    names = [port.name for port in ports]
    if unknown := [name for name in notes if name not in names]:
        raise InputError(f"it has no register {unknown[0]}; it has {', '.join(names) or 'none'}")
    if len(ports) > len(USER_ADDRESSES):
        raise InputError(f"it has {len(ports)} registers, and room for {len(USER_ADDRESSES)}")
    for port, address in zip(ports, USER_ADDRESSES, strict=False):
        note, writable = notes.get(port.name, BlockRegister()), port.direction == "input"
        if note.reset is not None and not writable:
            raise InputError(f"{port.name} is an output, so its reset value is in the Verilog")
        reset = (note.reset or 0) if writable else None
        field = Field(port.name, 0, port.width, note.meaning or "Of the user's block", reset)
        yield Register(port.name.upper(), (field,), address, writable)


def _block(
    source: Source, chip: DigitalParameters, pin: str | None, notes: Mapping[str, BlockRegister]
) -> UserBlock:
    sizes = (("CHANNELS", chip.channels), ("MAX_BITS", chip.max_bits))
    ports, taken = read_interface(source.text, source.module, sizes)
    if fault := next(_port_faults(ports, chip), None):
        raise InputError(fault)
    pin = _pin(ports, pin)
    samples = tuple(port for port in ports if port.name in _sample_widths(chip))
    others = [p for p in ports if p not in samples and p.name not in (*_CLOCKING, pin)]
    registers = tuple(_registers(others, notes))
    RegisterMap.with_added((*chip.without_block().added_controls, *registers))
    return UserBlock(source, tuple(s for s in sizes if s[0] in taken), samples, pin, registers)


def _top_module(modules: Mapping[str, Path], given: str | None, first: Path) -> str:
    if not modules:
        raise InputError(f"{first}: it holds no module")
    for name, path in modules.items():
        if name in own_modules() or _OTHER_MODULES.fullmatch(name):
            raise InputError(f"{path}: the chip has a module named {name} of its own; rename yours")
    if given is None and len(modules) == 1:
        return next(iter(modules))
    if (name := given or first.stem) not in modules:
        raise InputError(f"{first}: `module` must name the top one of {', '.join(modules)}")
    return name


def read_block(
    paths: Sequence[Path],
    chip: DigitalParameters,
    module: str | None = None,
    pin: str | None = None,
    registers: Mapping[str, BlockRegister] | None = None,
) -> UserBlock:
    """For `DigitalParameters.block`. Any fault raises InputError with its file and its cause."""
    with tempfile.TemporaryDirectory(prefix="neuro130-") as scratch:
        files = BlockFiles(paths, Path(scratch))
        module = _top_module(files.modules, module, paths[0])
        files.compile(module)
        source = Source(f"{module}.v", files.as_one_text())
        try:
            block = _block(source, chip, pin, registers or {})
        except InputError as error:
            raise InputError(f"{files.modules[module]}: {module}: {error}") from None
        files.check_logic(module, block.parameters, block.pin)
    return block
