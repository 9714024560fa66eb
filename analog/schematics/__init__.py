"""Schematics, drawn from a `Circuit`: an xschem file to edit, and an SVG to read."""

from collections.abc import Sequence
from pathlib import Path

from neuro130.pdk_sky130.circuit import Circuit

SUFFIXES = ("sch", "sym", "svg")


def schematic_files(circuit: Circuit) -> dict[str, str]:
    """The texts of NAME.sch, NAME.sym and NAME.svg, by file name."""
    # networkx would slow every run that draws nothing.
    from neuro130.analog.schematics.sheet import draw_sheet
    from neuro130.analog.schematics.svg import svg_text
    from neuro130.analog.schematics.xschem import block_symbol, xschem_text

    sheet = draw_sheet(circuit.flattened())
    texts = xschem_text(sheet), block_symbol(circuit), svg_text(sheet)
    return {f"{circuit.name}.{end}": text for end, text in zip(SUFFIXES, texts, strict=True)}


def write_schematics(circuits: Sequence[Circuit], folder: Path) -> dict[str, Path]:
    """Into a new folder. Gives each circuit's SVG."""
    folder.mkdir()
    for circuit in circuits:
        for name, text in schematic_files(circuit).items():
            (folder / name).write_text(text, encoding="utf-8")
    return {circuit.name: folder / f"{circuit.name}.svg" for circuit in circuits}
