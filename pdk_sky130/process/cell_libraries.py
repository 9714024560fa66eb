"""The transistors of library cells that a netlist only names."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import pdk_sources
from neuro130.pdk_sky130.netlist.source import Definition
from neuro130.pdk_sky130.netlist.spice_source import read_source

LIBRARY_CELL = re.compile(r"(sky130_[a-z0-9]+(?:_[a-z0-9]+)*)__(\w+)")
# The shuttle compares only the outlines of these.
NO_DEVICES = re.compile(r"sky130_\w+_sc_[a-z]+__(fill|tap|tapvpwrvgnd|tapvgnd2?|fakediode)_\d+")


class MissingLibrary(InputError):
    """The netlist is sound, but uses cells whose transistors are not on this machine."""


class Libraries:
    """The PDK files that a netlist includes, then our own sky130_fd_sc_hd, then PDK_ROOT."""

    def __init__(self, included: Sequence[Path]) -> None:
        self._included = included
        self._read: dict[Path, dict[str, Definition]] = {}
        self._found: dict[str, Definition | None] = {}

    def _files(self, name: str) -> Iterator[Path]:
        yield from self._included
        if found := LIBRARY_CELL.fullmatch(name):
            library, family = found[1], found[2].rpartition("_")[0]
            yield pdk_sources() / library / "cells" / family / f"{name}.spice"
            if root := os.environ.get("PDK_ROOT"):
                folder = Path(root, "sky130A/libs.ref", library.replace("_ef_", "_fd_"), "spice")
                yield from (folder / f"{name}.spice", folder / f"{library}.spice")
                yield from sorted(folder.glob(f"{library}_*.spice"))

    def _defined_in(self, path: Path) -> dict[str, Definition]:
        if path not in self._read:
            self._read[path] = read_source(path).definitions if path.is_file() else {}
        return self._read[path]

    def cell(self, name: str) -> Definition | None:
        """`name` is in lower case."""
        if name not in self._found:
            definitions = map(self._defined_in, self._files(name))
            self._found[name] = next((each[name] for each in definitions if name in each), None)
        return self._found[name]
