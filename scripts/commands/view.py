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


BUILT = Places("chip.gds", "steps")
CHECKED = Places("checked.gds", "checks")
_DATABASES = (
    ("-m", "drc_klayout/markers.lyrdb"),
    ("-m", "drc_magic/markers.lyrdb"),
    ("-mn", "lvs_klayout/comparison.lvsdb"),
)


def klayout_command(out: Path) -> list[str]:
    """To be run in `out`, so that KLayout never parses the user's path."""
    places = next((p for p in (BUILT, CHECKED) if (out / p.layout).is_file()), None)
    if places is None:
        raise InputError(f"{out} holds no layout: run neuro130 build or neuro130 check first")
    command = [find_tool("klayout"), "-t", "-ne", places.layout, "-l", str(layer_colours())]
    record = Record(out)
    for option, name in _DATABASES:
        inner = f"{places.checks}/{name}"
        # A build never replaces one that the user has saved, so that may be of an earlier layout.
        saved = places is BUILT and record.path.exists() and not record.is_ours(inner)
        if (out / inner).is_file() and not saved:
            command += [option, inner]
    scripts = PACKAGE_ROOT / "scripts" / "commands"
    return [*command, "-rm", str(scripts / "view_settings.rb"), "-rr", str(scripts / "view.rb")]


def view(out: Path = Path("out")) -> None:
    """Open what `build` or `check` left in `out`, and return when the window is closed."""
    command = klayout_command(out)
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise SetupError(f"there is no display for KLayout; on a desktop, copy {out} and view that")
    if status := subprocess.run(command, cwd=out, stdin=subprocess.DEVNULL).returncode:
        raise SetupError(f"klayout ended with status {status}")
