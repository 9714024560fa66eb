"""Where the template of a ChipFoundry analog project has each file."""

from collections.abc import Iterable

from neuro130.digital.top import TOP
from neuro130.pdk_sky130.caravan import WRAPPER

GDS = f"gds/{WRAPPER}.gds"
NETLIST = f"netgen/{WRAPPER}.spice"
DEFINES = "verilog/rtl/user_defines.v"
PROJECT_FILE = ".cf/project.json"
GATES = "verilog/gl"


def project_files(chip: str, macros: Iterable[str]) -> list[str]:
    """What `draw_project` will write."""
    gates = (f"{GATES}/{name}.v" for name in (WRAPPER, chip, TOP, *macros))
    others = f"lvs/{WRAPPER}/lvs_config.json", f"lef/{chip}.lef", "docs/pinout.svg"
    return [GDS, NETLIST, DEFINES, PROJECT_FILE, *gates, *others, "docs/pinout.csv"]
