"""The spec's `user_block` section, and the files that it names."""

from pathlib import Path

from pydantic import Field

from neuro130.digital.block_reader import BlockRegister, read_block
from neuro130.digital.parameters import DigitalParameters
from neuro130.digital.sources import Source
from neuro130.digital.user_block import UserBlock
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import digest
from neuro130.pdk_sky130.parameters import Parameters
from neuro130.scripts.spec.file import KeyFaults


class BlockSection(Parameters):
    files: tuple[str, ...] = Field((), max_length=32)
    """The block's Verilog files and include files, relative to this file. With none, the chip has
    no block."""
    module: str | None = None
    """The block's top module. If blank or null: the only one, or the one named like the first
    file."""
    pin: str | None = None
    """The block's output that becomes the core's port `user_out`. If blank or null: its only
    output of one bit."""
    registers: dict[str, BlockRegister] = {}
    """The `reset` value and the `meaning` of any of the block's registers, by the name of its
    port."""
    bench: str | None = None
    """A cocotb file, relative to this file. `verify` runs it, as Python, on the RTL and on the
    gates."""

    @property
    def block(self) -> UserBlock | None:
        return None

    @property
    def bench_source(self) -> Source | None:
        return None

    @property
    def sums(self) -> dict[str, str]:
        """What tells this block from another in files of the same names."""
        texts = {"verilog": self.block and self.block.source, "bench": self.bench_source}
        return {f"{kind}_digest": digest(each.text) for kind, each in texts.items() if each}


class _ReadSection(BlockSection):
    """With the files' text. It is dumped as a plain section."""

    verilog: UserBlock
    cases: Source | None

    @property
    def block(self) -> UserBlock:
        return self.verilog

    @property
    def bench_source(self) -> Source | None:
        return self.cases


def _read_bench(path: Path) -> Source:
    try:
        if not path.is_file():
            raise InputError("there is no such file")
        bench = Source(path.name, path.read_text(encoding="utf-8-sig"))
        compile(bench.text, path.name, "exec", dont_inherit=True)
    except (OSError, ValueError, SyntaxError) as error:
        raise KeyFaults([(("bench",), f"{path}: {error}")]) from None
    return bench


def with_files_read(section: BlockSection, chip: DigitalParameters, folder: Path) -> BlockSection:
    if not section.files:
        if given := [name for name, value in section if value]:
            raise KeyFaults([((given[0],), "there is no block: list its Verilog under `files`")])
        return section
    paths = [folder / name for name in section.files]
    try:
        block = read_block(paths, chip, section.module, section.pin, section.registers)
    except InputError as error:
        raise KeyFaults([(("files",), str(error))]) from None
    bench = _read_bench(folder / section.bench) if section.bench else None
    keys = {name: getattr(section, name) for name in BlockSection.model_fields}
    return _ReadSection(**keys, verilog=block, cases=bench)
