"""The precheck's checks, and what this machine lacks for those that Debian's tools cannot run."""

import os
import shutil
from pathlib import Path

from neuro130.pdk_sky130 import decks
from neuro130.pdk_sky130.caravan import WRAPPER
from neuro130.pdk_sky130.tools import MAGIC_OF_TECH_FILE, tool_version

_PROGRAMS = {"xor": (), "lvs": ("netgen", "cvc_rv"), "oeb": ("cvc_rv",)}
OPTIONAL = tuple(_PROGRAMS)
OPTIONAL_CHECKS = tuple(f"precheck.{name}" for name in OPTIONAL)
# With OPTIONAL, all that it asks of an analog project.
REQUIRED = (
    *("topcell_check", "gpio_defines", "klayout_feol", "klayout_beol", "klayout_offgrid"),
    *("klayout_met_min_ca_density", "klayout_pin_label_purposes_overlapping_drawing"),
    *("klayout_zeroarea", "spike_check", "illegal_cellname_check"),
    *("openram_sram_check", "rom_image_check"),
)
PDK = "sky130A"


def _folder(variable: str, child: str, mark: str) -> Path | None:
    folder = Path(os.environ.get(variable, "")) / child
    return folder.resolve() if os.environ.get(variable) and (folder / mark).is_file() else None


def full_pdk() -> Path | None:
    return _folder("PDK_ROOT", PDK, f"libs.tech/magic/{PDK}.magicrc")


def golden_caravel() -> Path | None:
    return _folder("GOLDEN_CARAVEL", "", f"gds/{WRAPPER}_empty.gds")


def lacking(check: str) -> list[str]:
    """What must be installed before one of OPTIONAL can run."""
    needs = [program for program in _PROGRAMS[check] if not shutil.which(program)]
    if decks.magic_is_old():
        needs.append(f"Magic {MAGIC_OF_TECH_FILE} (this is {tool_version('magic')})")
    if not full_pdk():
        needs.append(f"a full {PDK} under PDK_ROOT")
    if check == "xor" and not golden_caravel():
        needs.append("a Caravel checkout, uncompressed, at GOLDEN_CARAVEL")
    return needs
