"""`neuro130 doctor`: the tools, the PDK and the cache."""

import sys
from importlib.metadata import version

from neuro130.pdk_sky130 import decks
from neuro130.pdk_sky130.errors import SetupError
from neuro130.pdk_sky130.files import cache_root, pdk_sources
from neuro130.pdk_sky130.tools import TOOLS, tool_version

_LIBRARIES = ("neuro130", "sky130", "gdsfactory", "klayout", "cocotb", "pyverilog")


def _show(name: str, state: object) -> None:
    print(f"  {name:<24}{state}")


def report_setup() -> int:
    """Returns the exit status, which is that of a set-up error if a tool is missing."""
    missing = False
    print("Tools")
    for tool in TOOLS:
        try:
            _show(tool, tool_version(tool))
        except SetupError as error:
            _show(tool, error)
            missing = True
    print(f"Python {sys.version.split()[0]}")
    for library in _LIBRARIES:
        _show(library, version(library))
    print("PDK")
    _show("models and cells", pdk_sources())
    _show("cache", cache_root())
    if missing:
        return SetupError.exit_status
    for deck, is_cached in decks.cached().items():
        _show(deck, "in the cache" if is_cached else "not fetched yet: the first build does that")
    return 0
