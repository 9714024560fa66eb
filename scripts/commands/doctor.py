"""`neuro130 doctor`: the tools, the PDK and the cache, as they are. It installs nothing."""

import shutil
import sys
from importlib.metadata import version

from neuro130.pdk_sky130 import tools
from neuro130.pdk_sky130.errors import SetupError
from neuro130.pdk_sky130.files import cache_root, pdk_sources
from neuro130.pdk_sky130.tools import decks
from neuro130.scripts.catalog import Registry, Shuttle

_LIBRARIES = ("neuro130", "sky130", "gdsfactory", "klayout", "cocotb", "pyverilog")
_TO_BE_FETCHED = f"the first build fetches conda-forge's {tools.PINNED_MAGIC} into the cache"


def _show(name: str, state: object) -> None:
    print(f"  {name:<24}{state}")


def _found(tool: str) -> tuple[str, str]:
    path = tools.find_tool(tool, install=False)
    return tools.version_at(tool, path), path


def _show_magic() -> tuple[bool, bool]:
    """Whether a build can expect a Magic, and whether that Magic is here already."""
    log, chosen = tools.magic_install_log(), tools.chosen_magic()
    plan = _TO_BE_FETCHED + (f" (the last try failed: see {log})" if log.is_file() else "")
    try:
        number, path = _found("magic")
    except SetupError as error:
        can_fetch = sys.platform == "linux" and not chosen and not log.is_file()
        _show("magic", f"not installed; {plan}" if can_fetch else error)
        return can_fetch, False
    _show("magic", f"{number:<12}{path}")
    if not tools.is_before(number, tools.MAGIC_OF_TECH_FILE):
        return True, True
    _show("", f"older than {tools.MAGIC_OF_TECH_FILE}: enough for `build`, but not for `tapeout`")
    if not chosen:
        _show("", plan)
    return True, bool(chosen)


def _show_tool(tool: str) -> bool:
    try:
        _show(tool, "{:<12}{}".format(*_found(tool)))
    except SetupError as error:
        _show(tool, error)
        return False
    return True


def report_setup() -> int:
    """Returns the exit status, which is that of a set-up error if a tool is missing."""
    print("Tools")
    expects_magic, has_magic = _show_magic()
    complete = all([expects_magic, *(_show_tool(tool) for tool in tools.TOOLS if tool != "magic")])
    print("For the shuttle's precheck")
    for shuttle in Registry(Shuttle).working():
        for program, loss in shuttle.programs.items():
            _show(program, shutil.which(program) or f"not installed, so {loss}")
    print(f"Python {sys.version.split()[0]}")
    for library in _LIBRARIES:
        _show(library, version(library))
    print("PDK")
    _show("models and cells", pdk_sources())
    _show("cache", cache_root())
    if not complete:
        print("Without these tools, `decode` and the host's driver still work.")
        return SetupError.exit_status
    if not has_magic:  # asking for Magic's deck would fetch Magic
        _show("decks", "made ready by the first build")
        return 0
    for deck, is_cached in decks.cached().items():
        _show(deck, "in the cache" if is_cached else "not fetched yet: the first build does that")
    return 0
