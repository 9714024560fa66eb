"""Liberty for the allowed cells: the vendor's under PDK_ROOT, or else our own, measured once."""

import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

from neuro130.pdk_sky130.files import cached_folder, digest, file_sha256
from neuro130.pdk_sky130.liberty.tables import CellTables
from neuro130.pdk_sky130.liberty.text import liberty_text
from neuro130.pdk_sky130.machine import usable_cores
from neuro130.pdk_sky130.process.cells import LIBRARY, LOGIC, Cell
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools import tool_version
from neuro130.pdk_sky130.tools.wheels import KLAYOUT_PEX

# The vendor's corners, by their names for them.
CORNERS = {
    "slow": ("ss_100C_1v60", Corner("ss", supply_v=1.6, temperature_c=100)),
    "typical": ("tt_025C_1v80", Corner("tt", supply_v=1.8, temperature_c=25)),
    "fast": ("ff_n40C_1v95", Corner("ff", supply_v=1.95, temperature_c=-40)),
}
_VARIANTS = ("sky130A", "sky130B", ".")
# The modules that extract and measure a cell. A change to one discards the stored tables.
_MEASURING = (
    *("liberty/benches", "liberty/extraction", "liberty/tables"),
    *("process/capacitance", "process/metal_stack", "geometry/tracer"),
)


def _code(*modules: str) -> list[bytes]:
    return [(Path(__file__).parents[1] / f"{name}.py").read_bytes() for name in modules]


def _tables_key() -> str:
    code = _code(*_MEASURING)
    sources = version("sky130"), KLAYOUT_PEX.sha256, tool_version("ngspice")
    return digest(repr((LOGIC, CORNERS)), *sources, *code)


def vendor_liberty() -> dict[str, Path] | None:
    """The vendor's files, if PDK_ROOT has all three corners."""
    root = os.environ.get("PDK_ROOT")
    for variant in _VARIANTS if root else ():
        folder = Path(root or "", variant, "libs.ref", LIBRARY, "lib").resolve()
        files = {corner: folder / f"{LIBRARY}__{name}.lib" for corner, (name, _) in CORNERS.items()}
        if all(file.is_file() for file in files.values()):
            return files
    return None


def liberty_key() -> str:
    """A name that changes with the Liberty in force. Nothing is characterised to give it."""
    if vendor := vendor_liberty():
        return f"vendor-{digest(*map(file_sha256, vendor.values()))}"
    return f"characterised-{digest(_tables_key(), *_code('liberty/text'))}"


def cell_tables(corner: str) -> dict[Cell, CellTables]:
    """What ngspice gives for each cell at a corner. The first call on a machine measures it."""

    def fill(folder: Path) -> None:
        from neuro130.pdk_sky130.liberty.benches import characterise

        print(f"progress: characterising the cells at the {corner} corner, once", flush=True)
        work, cells = folder / "work", LOGIC[::-1]  # the slowest first

        def measure(cell: Cell) -> CellTables:
            return characterise(cell, CORNERS[corner][1], work / cell.short_name)

        with ThreadPoolExecutor(usable_cores()) as pool:
            tables = dict(zip((cell.name for cell in cells), pool.map(measure, cells), strict=True))
        shutil.rmtree(work)
        (folder / "tables.json").write_text(json.dumps(tables), encoding="utf-8")

    folder = cached_folder(f"liberty/tables-{corner}-{_tables_key()}", fill)
    stored = json.loads((folder / "tables.json").read_text(encoding="utf-8"))
    return {cell: CellTables.from_json(stored[cell.name]) for cell in LOGIC}


def prepare_liberty() -> dict[str, Path]:
    """The Liberty file of "slow", "typical" and "fast"."""

    def fill(folder: Path) -> None:
        for corner, (name, conditions) in CORNERS.items():
            text = liberty_text(f"{LIBRARY}__{name}", conditions, cell_tables(corner))
            (folder / f"{corner}.lib").write_text(text, encoding="utf-8")

    if vendor := vendor_liberty():
        return vendor
    folder = cached_folder(f"liberty/{liberty_key()}", fill)
    return {corner: folder / f"{corner}.lib" for corner in CORNERS}
