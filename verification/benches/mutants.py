"""Faulty versions of each Verilog module, as yosys's `mutate` draws them from a seed."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from neuro130.digital.design import DigitalParameters
from neuro130.digital.top import TOP
from neuro130.pdk_sky130.errors import ToolError
from neuro130.verification.benches.hierarchy import Sources, file_of, modules_in, parameters_of
from neuro130.verification.benches.yosys import elaborate, run_yosys

# Some faults leave the text as it was, such as a zero that is tied low. Those are not counted.
_SURPLUS = 2
_NETLIST = (
    "opt -keepdc -nodffe -nosdff",
    "wreduce -keepdc",
    "opt_clean -purge",
    "insbuf",  # `mutate` acts on the ports of cells, so each plain wire gets one
)


@dataclass(frozen=True)
class Mutant:
    """`faulty` takes the place of the module's file, and `sound` is the same with no fault."""

    name: str
    module: str
    fault: str
    faulty: str
    sound: str

    def plant(self, sources: Sources) -> Sources:
        return sources | {file_of(self.module, sources): self.faulty}


class _Module:
    """One module as word-wide cells. The ports of its instances are sites for faults too."""

    def __init__(self, name: str, sources: Sources, chip: DigitalParameters, folder: Path) -> None:
        self._name, self._folder = name, folder / name
        self._parameters = parameters_of(name, sources, chip)
        commands = elaborate(sources, name, chip, self._folder, flatten=False)
        commands += [*_NETLIST, "write_rtlil cells.il", "mutate -list 1"]
        output, log = run_yosys("cells", commands, self._folder)
        if (size := re.search(r"Raw database size: (\d+)", output)) is None:
            raise ToolError(f"yosys finds no place for a fault in {name}", log)
        self.possible = int(size[1])

    def _verilog(self, faults: list[str]) -> list[str]:
        commands = ["read_rtlil cells.il", "design -save sound"]
        for k, fault in enumerate(faults):
            commands += ["design -load sound", fault, "opt_clean", f"write_verilog -noattr {k}.v"]
        run_yosys("plant", commands, self._folder)
        # Whatever holds the module still sets its parameters.
        declared = "".join(f"\n  parameter {n} = {v};" for n, v in self._parameters.items())
        texts = []
        for path in (self._folder / f"{k}.v" for k in range(len(faults))):
            texts.append(path.read_text(encoding="utf-8").replace(");", ");" + declared, 1))
            path.unlink()
        return texts

    def draw(self, count: int, seed: int) -> list[Mutant]:
        listing = f"mutate -list {_SURPLUS * count} -seed {seed} -o faults.ys"
        run_yosys("draw", ["read_rtlil cells.il", listing], self._folder)
        faults = (self._folder / "faults.ys").read_text(encoding="utf-8").splitlines()
        sound, *texts = self._verilog(["", *faults])
        distinct = {text: fault for text, fault in zip(texts, faults, strict=True) if text != sound}
        return [
            Mutant(f"{self._name}.{k}", self._name, fault.removeprefix("mutate "), text, sound)
            for k, (text, fault) in enumerate(list(distinct.items())[:count])
        ]


def draw_mutants(
    sources: Sources, chip: DigitalParameters, count: int, seed: int, folder: Path
) -> dict[str, list[Mutant]]:
    """`count` or a few more, by module of the core. No two have the same text.

    A module's share grows with the root of its possible faults, so small ones are not passed over.
    """
    users = chip.block and chip.block.source.module
    names = (name for name in modules_in(TOP, sources)[:-1] if name != users)
    modules = {name: _Module(name, sources, chip, folder) for name in names}
    total = sum(math.sqrt(module.possible) for module in modules.values())
    return {
        name: module.draw(math.ceil(count * math.sqrt(module.possible) / total), seed)
        for name, module in modules.items()
    }
