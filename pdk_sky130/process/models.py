"""The continuous device models, pruned to the devices in use so that they load quickly."""

import functools
import re
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from neuro130.pdk_sky130.errors import SetupError
from neuro130.pdk_sky130.files import cached_folder, digest, pdk_sources

Process = Literal["tt", "ss", "ff", "sf", "fs"]
Spread = Literal["nom", "low", "high"]

_SUBCIRCUIT = re.compile(r"^\.subckt\s+(\S+).*?^\.ends[^\n]*\n", re.I | re.M | re.S)
_DEVICE = re.compile(r"sky130_fd_pr__\w+")
_FET_USE = re.compile(r"(sky130_fd_pr__[np]fet\w+)(?: w=([\d.]+) l=([\d.]+) (?!.*\bnf=))?")
_BIN = re.compile(r"^\.model .*?(?=^\.model|^\.ends)", re.M | re.S)
_DIODE_LEVEL = re.compile(r"\blevel *= *3(\.0)?\b")
_BIN_EDGE = re.compile(r"\b([lw]m(?:in|ax)) = (\S+)")


@dataclass(frozen=True)
class Corner:
    process: Process = "tt"
    resistors: Spread = "nom"
    capacitors: Spread = "nom"
    supply_v: float = 1.8
    temperature_c: float = 27.0
    mismatch_seed: int | None = None


def stock_library() -> Path:
    return pdk_sources() / "sky130_fd_pr/combined_models/continuous/sky130.lib.spice"


def _read(name: str) -> str:
    text = stock_library().with_name(name).read_text(encoding="utf-8", errors="replace")
    return re.sub(r"^\*.*\n", "", text + "\n", flags=re.M)


def _diodes() -> str:
    """At level 1, which is level 3 without the widths and lengths that no card gives.

    At level 3, ngspice 39 applies the deck's scale to a diode's area, again with each analysis,
    and 44 does not. The models expect square microns, unscaled.
    """
    text, count = _DIODE_LEVEL.subn("level = 1", _read("models_diodes.spice"))
    if not count:
        raise SetupError("the sky130 package's diode models are not those that neuro130 knows")
    return text


@functools.cache
def _pruned(process: Process, resistors: Spread, capacitors: Spread, used: frozenset[str]) -> Path:
    def fill(folder: Path) -> None:
        whole = (f"parameters_fet_{process}", f"parameters_res_{resistors}")
        whole_too = (f"parameters_cap_{capacitors}", "models_global")
        text = "".join(_read(f"{name}.spice") for name in (*whole, *whole_too))
        text += _SUBCIRCUIT.sub(
            lambda found: found[0] if found[1] in used else "", _read("models_fet.spice")
        )
        text += _read("models_resistors.spice") + _read("models_capacitors.spice")
        if any("diode" in device for device in used):
            text += _diodes()
        (folder / "models.spice").write_text(text, encoding="utf-8")

    key = digest(version("sky130"), Path(__file__).read_bytes(), *sorted(used))
    return cached_folder(f"models/{process}-{resistors}-{capacitors}-{key}", fill) / "models.spice"


def model_file(corner: Corner, netlist: str) -> Path:
    """The models that `netlist` needs at `corner`."""
    used = frozenset(_DEVICE.findall(netlist))
    return _pruned(corner.process, corner.resistors, corner.capacitors, used)


def _holds(model_bin: str, sizes: frozenset[tuple[str, str]]) -> bool:
    um = {edge: float(metres) * 1e6 for edge, metres in _BIN_EDGE.findall(model_bin)}
    return any(
        um["wmin"] - 0.01 <= float(w) <= um["wmax"] + 0.01
        and um["lmin"] - 0.01 <= float(length) <= um["lmax"] + 0.01
        for w, length in sizes
    )


@functools.lru_cache(maxsize=8)
def _used_bins(models: Path, uses: frozenset[tuple[str, str, str]]) -> str:
    def prune(subcircuit: re.Match[str]) -> str:
        sizes = frozenset((w, length) for device, w, length in uses if device == subcircuit[1])
        # A card whose size is not in plain numbers may need any bin.
        if not sizes or ("", "") in sizes:
            return subcircuit[0]
        return _BIN.sub(lambda found: found[0] if _holds(found[0], sizes) else "", subcircuit[0])

    return re.sub(r"\n\s*\n", "\n", _SUBCIRCUIT.sub(prune, models.read_text(encoding="utf-8")))


def model_text(corner: Corner, netlist: str) -> str:
    """`model_file` without the size bins that `netlist` leaves unused, which halves the load."""
    return _used_bins(model_file(corner, netlist), frozenset(_FET_USE.findall(netlist)))


def corner_cards(corner: Corner) -> str:
    """What a deck must set before it includes `model_file`."""
    mismatch = corner.mismatch_seed is not None
    lines = [
        f".param mc_mm_switch={int(mismatch)} mc_pr_switch=0",
        ".param corner_factor=1 process_mc_factor=1 mismatch_factor=1",
        f".param supply={corner.supply_v}",
        f".temp {corner.temperature_c}",
    ]
    if corner.mismatch_seed is not None:
        # ngspice takes a seed of zero as no seed.
        lines.append(f".option seed={corner.mismatch_seed + 1}")
    return "\n".join(lines)
