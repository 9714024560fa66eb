"""The files of a ChipFoundry analog project, in the places where its template has them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from neuro130.analog.access.support import CORE_PINS
from neuro130.digital.design import DigitalParameters
from neuro130.digital.top import TOP, top_verilog
from neuro130.layout.chip.floorplan import Core
from neuro130.layout.chip.nets import SUPPLIES
from neuro130.layout.frames.caravan.drawing import pinout_svg
from neuro130.layout.frames.caravan.framed import Framed
from neuro130.layout.frames.caravan.paths import DEFINES, GATES, GDS, NETLIST, PROJECT_FILE
from neuro130.layout.frames.caravan.pin_table import pinout_csv
from neuro130.layout.frames.caravan.pinout import OUTPUTS, Pinout
from neuro130.layout.frames.caravan.verilog import (
    core_verilog,
    pad_uses,
    user_defines,
    wrapper_verilog,
)
from neuro130.layout.frames.caravan.wrapper import draw_wrapper
from neuro130.pdk_sky130.caravan import WRAPPER, mode_literal
from neuro130.pdk_sky130.files import file_sha256, write_text
from neuro130.pdk_sky130.geometry.layout_file import read_layout
from neuro130.pdk_sky130.netlist.schematic import netgen_netlist
from neuro130.pdk_sky130.process import layers

_LEF_PIN_ROOM_NM = 1000


def _microns(values: Sequence[int]) -> str:
    return " ".join(f"{nm / 1000:.3f}" for nm in values)


def _lef_pin(core: Core, port: str) -> Iterator[str]:
    is_both_ways = port in (*SUPPLIES, *CORE_PINS)
    direction = "INOUT" if is_both_ways else "OUTPUT" if port in OUTPUTS else "INPUT"
    use = "SIGNAL" if port not in SUPPLIES else "GROUND" if port.startswith("vss") else "POWER"
    yield from (f"  PIN {port}", f"    DIRECTION {direction} ;", f"    USE {use} ;")
    for _, layer, rect in (terminal for terminal in core.terminals if terminal.port == port):
        yield from ("    PORT", f"      LAYER {layers.NAMES[layer]} ;")
        yield from (f"      RECT {_microns(rect)} ;", "    END")
    yield f"  END {port}"


def core_lef(core: Core) -> str:
    """The core as a hard macro over which nothing may be routed."""
    name, size = core.circuit.name, (core.width_nm, core.height_nm)
    blocked = _microns([_LEF_PIN_ROOM_NM] * 2 + [side - _LEF_PIN_ROOM_NM for side in size])
    metals = ("li1", *(layers.NAMES[metal] for metal in layers.METALS[1:]))
    lines = (
        *("VERSION 5.7 ;", 'BUSBITCHARS "[]" ;', 'DIVIDERCHAR "/" ;'),
        *(f"MACRO {name}", "  CLASS BLOCK ;", f"  FOREIGN {name} ;", "  ORIGIN 0 0 ;"),
        f"  SIZE {_microns(size[:1])} BY {_microns(size[1:])} ;",
        *(line for port in core.circuit.ports for line in _lef_pin(core, port)),
        "  OBS",
        *(f"    LAYER {metal} ;\n      RECT {blocked} ;" for metal in metals),
        *("  END", f"END {name}", "END LIBRARY\n"),
    )
    return "\n".join(lines)


def lvs_config(framed: Framed) -> str:
    """Magic derives its layers cell by cell, so cells that are parts of a circuit are flattened."""
    layout, _ = read_layout(framed.gds, WRAPPER)
    circuits = {circuit.name for circuit in framed.circuit.hierarchy()}
    cells = sorted(cell.name for cell in layout.each_cell())
    parts = [name for name in cells if name not in circuits and not name.startswith("sky130_")]
    config = {
        "STD_CELL_LIBRARY": "sky130_fd_sc_hd",
        "INCLUDE_CONFIGS": ["$LVS_ROOT/tech/$PDK/lvs_config.base.json"],
        "TOP_SOURCE": WRAPPER,
        "TOP_LAYOUT": "$TOP_SOURCE",
        "EXTRACT_FLATGLOB": parts,
        "LVS_SPICE_FILES": [f"$UPRJ_ROOT/{NETLIST}"],
        "LVS_VERILOG_FILES": [""],
        "LAYOUT_FILE": f"$UPRJ_ROOT/{GDS}",
    }
    return json.dumps(config, indent=2) + "\n"


def project_json(framed: Framed) -> str:
    """What `cf init` and `cf gpio-config` would record. The first adds the user's account."""
    modes = {pad: mode_literal(kind) for pad, (kind, _) in pad_uses(framed.assignments).items()}
    project = {
        "name": framed.core.circuit.name,
        "type": "analog",
        "version": "1",
        "user_project_wrapper_hash": file_sha256(framed.gds),
        "submission_state": "Draft",
        "gpio_config": modes,
    }
    return json.dumps({"project": project}, indent=2) + "\n"


def write_project(
    framed: Framed, digital: DigitalParameters, netlists: Mapping[str, Path], project: Path
) -> None:
    """All but the GDS, which is drawn in its place. `netlists` has each macro's gates."""
    core = framed.core.circuit
    texts = {
        NETLIST: netgen_netlist(framed.circuit),
        DEFINES: user_defines(framed.assignments),
        PROJECT_FILE: project_json(framed),
        f"{GATES}/{WRAPPER}.v": wrapper_verilog(framed.circuit),
        f"{GATES}/{core.name}.v": core_verilog(core),
        f"{GATES}/{TOP}.v": top_verilog(digital, mapped=netlists),
        **{f"{GATES}/{name}.v": path.read_text("utf-8") for name, path in netlists.items()},
        f"lvs/{WRAPPER}/lvs_config.json": lvs_config(framed),
        f"lef/{core.name}.lef": core_lef(framed.core),
        "docs/pinout.svg": pinout_svg(framed.assignments),
        "docs/pinout.csv": pinout_csv(framed.assignments),
    }
    for name, text in texts.items():
        write_text(project / name, text)


def draw_project(
    core: Core,
    pinout: Pinout,
    digital: DigitalParameters,
    netlists: Mapping[str, Path],
    project: Path,
) -> Framed:
    framed = draw_wrapper(core, pinout, project / GDS)
    write_project(framed, digital, netlists, project)
    return framed
