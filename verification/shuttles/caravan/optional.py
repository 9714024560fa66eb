"""The precheck's checks, and what this machine lacks for any of them."""

import os
import shutil
from pathlib import Path

from neuro130.pdk_sky130.caravan import WRAPPER
from neuro130.pdk_sky130.files import file_sha256
from neuro130.pdk_sky130.tools import MAGIC_OF_TECH_FILE, decks, magic_install_log, tool_version

WITHOUT_MAGIC = (
    *("topcell_check", "gpio_defines", "klayout_feol", "klayout_beol", "klayout_offgrid"),
    *("klayout_met_min_ca_density", "klayout_pin_label_purposes_overlapping_drawing"),
    *("klayout_zeroarea", "spike_check", "illegal_cellname_check"),
    *("openram_sram_check", "rom_image_check"),
)
# With OPTIONAL, all that it asks of an analog project.
REQUIRED = (*WITHOUT_MAGIC, "xor", "lvs")
OPTIONAL = ("oeb",)  # no package registry has cvc_rv
OPTIONAL_CHECKS = tuple(f"precheck.{name}" for name in OPTIONAL)
# With another awk, `oeb` writes an empty report and passes.
PROGRAMS = {"xor": ("ruby",), "lvs": ("bash",), "oeb": ("cvc_rv", "gawk", "perl")}
GOLDEN_FRAME = f"gds/{WRAPPER}_empty.gds"


def golden_caravel() -> Path | None:
    """The user's own checkout, if GOLDEN_CARAVEL names one."""
    folder = os.environ.get("GOLDEN_CARAVEL")
    return Path(folder).resolve() if folder and (Path(folder) / GOLDEN_FRAME).is_file() else None


def golden_frame_sum() -> str:
    """Only the precheck's own process reads that frame, so a step's key must be told of it."""
    return file_sha256(folder / GOLDEN_FRAME) if (folder := golden_caravel()) else ""


def lacking(check: str) -> list[str]:
    """What must be installed before the check can run."""
    needs = [program for program in PROGRAMS.get(check, ()) if not shutil.which(program)]
    if check in PROGRAMS and decks.magic_is_old():
        why = f"; see {magic_install_log()}" if magic_install_log().is_file() else ""
        needs.append(f"Magic {MAGIC_OF_TECH_FILE} or later (this is {tool_version('magic')}{why})")
    return needs
