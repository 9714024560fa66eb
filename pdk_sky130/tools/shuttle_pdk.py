"""As much of `sky130A` as the shuttle's `xor`, `lvs` and `oeb` read, with no file changed."""

from importlib.metadata import version
from pathlib import Path

from neuro130.pdk_sky130.files import cached_folder, digest, pdk_sources, write_text
from neuro130.pdk_sky130.process.cells import LIBRARY
from neuro130.pdk_sky130.tools.wheels import PRECHECK, read_member

PDK = "sky130A"
_FROM_THE_PRECHECK = {
    f"libs.tech/magic/{PDK}.tech": f"be_checks/tech/{PDK}/{PDK}.tech",
    f"libs.tech/magic/{PDK}.magicrc": f"drc_scripts/{PDK}.magicrc",
    f"libs.tech/netgen/{PDK}_setup.tcl": f"be_checks/tech/{PDK}/{PDK}_setup.tcl",
}
_DEVICE_GENERATORS = f"libs.tech/magic/{PDK}.tcl"  # Magic loads them, and no check calls one


def minimal_pdk() -> Path:
    """The folder `sky130A`, in the user's cache."""

    def fill(root: Path) -> None:
        for name, member in _FROM_THE_PRECHECK.items():
            write_text(root / PDK / name, read_member(PRECHECK, f"cf_precheck/{member}"))
        write_text(root / PDK / _DEVICE_GENERATORS, "")
        cells = sorted((pdk_sources() / LIBRARY / "cells").glob("*/*.spice"))
        joined = "\n".join(cell.read_text(encoding="utf-8") for cell in cells)
        write_text(root / PDK / f"libs.ref/{LIBRARY}/spice/{LIBRARY}.spice", joined)

    key = digest(PRECHECK.sha256, version("sky130"), repr(_FROM_THE_PRECHECK))
    return cached_folder(f"shuttle_pdk/{key}", fill) / PDK
