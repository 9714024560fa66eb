"""Run the DRC and LVS decks in KLayout."""

from collections.abc import Mapping
from pathlib import Path

import klayout.db as db
import klayout.rdb as rdb

from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.geometry.layout_file import link
from neuro130.pdk_sky130.geometry.violations import Violation
from neuro130.pdk_sky130.netlist.schematic import Schematic, klayout_netlist
from neuro130.pdk_sky130.tools import decks, run_tool, user_deck

LOG = "klayout.log"
MARKERS = "markers.lyrdb"
LVS_DATABASE = "comparison.lvsdb"
SUBSTRATE = "substrate"


def _run(
    deck: Path, gds: Path, top: str, switches: Mapping[str, object], folder: Path, timeout_s: float
) -> str:
    settings = {"input": link(gds, folder, "layout"), "top_cell": top, "thr": 1, **switches}
    command: list[str | Path] = ["klayout", "-b", "-r", deck]
    for name, value in settings.items():
        command += ["-rd", f"{name}={str(value).lower() if isinstance(value, bool) else value}"]
    return run_tool(command, cwd=folder, log=folder / LOG, timeout_s=timeout_s)


def _box(value: rdb.RdbItemValue) -> db.DBox:
    for kind in ("polygon", "edge_pair", "edge", "path"):
        if getattr(value, f"is_{kind}")():
            box: db.DBox = getattr(value, kind)().bbox()
            return box
    return value.box() if value.is_box() else db.DBox(0, 0, 0, 0)


def run_drc(
    gds: Path, top: str, folder: Path, timeout_s: float, floating_metal: bool = True
) -> list[Violation]:
    """The shuttle deck's violations. Its rule groups are off unless asked for."""
    report = folder.resolve() / MARKERS
    report.unlink(missing_ok=True)
    groups = dict.fromkeys(("feol", "beol", "offgrid", "seal"), True)
    switches = {**groups, "floating_met": floating_metal, "report": report}
    output = _run(decks.shuttle_drc().path, gds, top, switches, folder, timeout_s)
    if "Cell exclusion list" not in output or not report.exists():
        raise ToolError("the DRC deck did not run to its end", folder / LOG)
    markers = rdb.ReportDatabase("")
    markers.load(str(report))
    violations = []
    for item in markers.each_item():
        category = markers.category_by_id(item.category_id())
        rule = f"{category.name()} ({category.description.split(' : ', 1)[-1]})"
        box = sum(map(_box, item.each_value()), db.DBox())
        violations.append(Violation.at(rule, markers.cell_by_id(item.cell_id()).name(), box))
    return sorted(violations)


def run_lvs(
    gds: Path, top: str, schematic: Schematic, folder: Path, timeout_s: float
) -> tuple[bool, db.LayoutVsSchematic]:
    """Whether the deck found a match, and its database."""
    folder = folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    report, netlist = folder / LVS_DATABASE, folder / "schematic.cir"
    report.unlink(missing_ok=True)
    netlist.write_text(klayout_netlist(schematic), encoding="utf-8")
    ports = folder / "ports.txt"
    ports.write_text("\n".join(schematic.top.ports).lower(), encoding="utf-8")
    deck = decks.klayout_lvs if schematic.as_drawn else user_deck.klayout_lvs
    switches = {
        "schematic": netlist,
        "report": report,
        "target_netlist": folder / "extracted.cir",
        "lvs_sub": SUBSTRATE,
        "ports": ports,
        "top_lvl_pins": schematic.as_drawn,
        "purge": True,
        "combine": not schematic.as_drawn,
        "schematic_simplify": not schematic.as_drawn,
    }
    try:
        output = _run(deck().path, gds, top, switches, folder, timeout_s)
    except ToolError as error:
        # The deck reports a mismatch through its exit status.
        output = error.log.read_text(encoding="utf-8", errors="replace")
        if "status 1" not in error.cause or "Netlists don't match" not in output:
            raise
    database = db.LayoutVsSchematic()
    try:
        database.read(str(report))
    except RuntimeError as error:
        raise ToolError("the LVS deck left no readable database", folder / LOG) from error
    return "Congratulations! Netlists match." in output, database
