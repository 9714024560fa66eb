"""Verilog as text, so that it goes wherever the parameters go, and is part of every step's key."""

from pathlib import Path
from typing import NamedTuple

RTL = Path(__file__).resolve().parent / "rtl"


class Source(NamedTuple):
    """A file. Unless it is an include file, it is named after the module that it holds."""

    name: str
    text: str

    @classmethod
    def read(cls, path: Path) -> "Source":
        return cls(path.name, path.read_text(encoding="utf-8"))

    @property
    def module(self) -> str:
        return self.name.partition(".")[0]

    def __repr__(self) -> str:
        return f"<{self.name}, {len(self.text)} characters>"


def own_modules() -> set[str]:
    """Every module that neuro130 may put in a chip's logic."""
    return {path.name.partition(".")[0] for path in RTL.rglob("*.v*") if path.suffix != ".vh"}
