"""`neuro130 view`: KLayout on the chip, with its violations and its nets a click away."""

import os
import subprocess
from pathlib import Path
from typing import NamedTuple

from neuro130.pdk_sky130.errors import InputError, SetupError
from neuro130.pdk_sky130.files import PACKAGE_ROOT, layer_colours
from neuro130.pdk_sky130.ownership import Record
from neuro130.pdk_sky130.tools import find_tool


class Places(NamedTuple):
    """Where a command leaves its layout, and the folders of its checks."""

    layout: str
    checks: str
    prefix: str = ""  # of each check's folder


BUILT = Places("chip.gds", "steps")
CHECKED = Places("checked.gds", "checks")
_FRAMED = "steps/wrapper/project/gds/*.gds", "tapeout/gds/*.gds"
_DATABASES = (
    ("-m", "drc_klayout/markers.lyrdb"),
    ("-m", "drc_magic/markers.lyrdb"),
    ("-mn", "lvs_klayout/comparison.lvsdb"),
)


def _places(out: Path, wrapper: bool) -> Places:
    if wrapper:
        for found in (path for pattern in _FRAMED for path in sorted(out.glob(pattern))):
            return Places(found.relative_to(out).as_posix(), "steps", "wrapper_")
        raise InputError(f"{out} holds no wrapper: run neuro130 tapeout first")
    for places in (BUILT, CHECKED):
        if (out / places.layout).is_file():
            return places
    raise InputError(f"{out} holds no layout: run neuro130 build or neuro130 check first")


def klayout_command(out: Path, wrapper: bool = False) -> list[str]:
    """To be run in `out`, so that KLayout never parses the user's path."""
    places = _places(out, wrapper)
    command = [find_tool("klayout"), "-t", "-ne", places.layout, "-l", str(layer_colours())]
    record = Record(out)
    for option, name in _DATABASES:
        inner = f"{places.checks}/{places.prefix}{name}"
        # A build never replaces one that the user has saved, so that may be of an earlier layout.
        saved = places is not CHECKED and record.path.exists() and not record.is_ours(inner)
        if (out / inner).is_file() and not saved:
            command += [option, inner]
    scripts = PACKAGE_ROOT / "scripts" / "commands"
    return [*command, "-rm", str(scripts / "view_settings.rb"), "-rr", str(scripts / "view.rb")]


def view(out: Path = Path("out"), wrapper: bool = False) -> None:
    """Open what `build`, `check` or `tapeout` left in `out`, until the window is closed."""
    command = klayout_command(out, wrapper)
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise SetupError(f"there is no display for KLayout; on a desktop, copy {out} and view that")
    if status := subprocess.run(command, cwd=out, stdin=subprocess.DEVNULL).returncode:
        raise SetupError(f"klayout ended with status {status}")
