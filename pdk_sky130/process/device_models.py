"""The sky130_fd_pr devices that the decks know, and the many ways in which netlists spell them."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from neuro130.pdk_sky130.netlist.schematic import KLAYOUT_MIM, plain_model
from neuro130.pdk_sky130.netlist.spice import DEVICE_PREFIX


class Family(NamedTuple):
    """Terminals of one name may be swapped, as in the shuttle's netgen setup."""

    models: str
    terminals: tuple[str, ...]
    sizes: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()  # sizes that are compared only if the netlist gives them


END = "end"  # of a resistor: a chain of them may be merged into one
_W_L = ("w", "l")
_FAMILIES = (
    Family(r"[np]fet_(g5v0d16v0|20v0(_nvt|_zvt|_iso)?)", ("drain", "gate", "source", "bulk"), _W_L),
    Family(
        r"(special_|esd_)?[np]fet_(01v8(_[lmh]vt)?|0[35]v[03]_nvt|g5v0d10v5|latch|pass)",
        ("source or drain", "gate", "source or drain", "bulk"),
        _W_L,
    ),
    Family(r"res_(x?high_po(_\dp\d\d)?|generic_[np]d(__?hv)?|iso_pw)", (END, END, "bulk"), _W_L),
    Family(r"res_generic_(po|l1|m[1-5])", (END, END), optional=_W_L),
    Family(r"cap_mim_m3_[12]|model__cap_mim(_m4)?", ("top plate", "bottom plate"), _W_L),
    Family(r"cap_var(_[lh]vt)?", ("gate or bulk", "well", "gate or bulk"), _W_L),
    Family(
        r"diode_(pw2nd|pd2nw)_(05v5(_[lnh]vt)?|11v0)|model__parasitic__diode_ps2dn",
        ("anode", "cathode"),
        ("area",),
        ("perim",),
    ),
    Family(r"(rf_)?pnp_05v5(_w\dp\d\dl\dp\d\d)?", ("collector", "base", "emitter"), (), ("area",)),
    Family(
        r"(rf_)?npn_(05v5|11v0)(_w\dp\d\dl\dp\d\d)?",
        ("collector", "base", "emitter", "substrate"),
        optional=("area",),
    ),
)
# Metal patterns with no marker that Magic reads: it knows them by their cells' names alone.
FIXED_LAYOUT = re.compile(r"sky130_fd_pr__(cap_vpp|ind)_\w+", re.I)
_BIPOLAR = re.compile(r"(?:rf_)?((?:pnp|npn)_[^_]+)(?:_w(\d)p(\d\d)l(\d)p(\d\d))?")
_EMITTERS_UM = {
    "pnp_05v5": ((0.68, 0.68), (3.4, 3.4)),
    "npn_05v5": ((1, 1), (1, 2)),
    "npn_11v0": ((1, 1),),
}
_RESISTOR_WIDTHS_UM = (0.35, 0.69, 1.41, 2.85, 5.73)
_KNOWN: dict[str, Family | None] = {}


def family_of(model: str) -> Family | None:
    """None for a name, with or without the library's, that is no device that Magic extracts."""
    if model not in _KNOWN:
        name = model.lower().removeprefix(DEVICE_PREFIX)
        _KNOWN[model] = next((f for f in _FAMILIES if re.fullmatch(f.models, name)), None)
    return _KNOWN[model]


def in_model_order(ports: Sequence[str], nets: Sequence[str]) -> list[str]:
    """The nets of a fixed layout, whose cell and whose model order their ports differently."""
    first = {"c0": 0, "c1": 1, "b": 2, "sub": 2}
    pairs = zip((port.lower() for port in ports), nets, strict=True)
    return [net for _, net in sorted(pairs, key=lambda pair: (first.get(pair[0], 3), pair[0]))]


def _bipolar(found: re.Match[str], sizes: Mapping[str, float]) -> tuple[str, dict[str, float]]:
    if found[2]:
        area = float(f"{found[2]}.{found[3]}") * float(f"{found[4]}.{found[5]}")
    elif "area" in sizes:
        area = sizes["area"]
    else:
        return found[1], {}
    for w, length in _EMITTERS_UM[found[1]]:
        if abs(area - w * length) < 0.01:
            return f"{found[1]}_" + f"W{w:.2f}L{length:.2f}".replace(".", "p"), {}
    return found[1], {"area": area}


def one_spelling(name: str, given: Mapping[str, float]) -> tuple[str, dict[str, float]]:
    """The name under which a device is compared, and its sizes, of those given in µm and µm².

    `name` is in lower case, without the library's. Raises KeyError for a size that is missing.
    """
    family, sizes = family_of(name), dict(given)
    assert family is not None
    if bipolar := _BIPOLAR.fullmatch(name):
        return _bipolar(bipolar, sizes)
    name, width_um = plain_model(re.sub(r"(?<!_)_hv$", "__hv", name))
    name = {other: ours for ours, other in KLAYOUT_MIM.items()}.get(name, name)
    if width_um:
        sizes["w"] = width_um
    if name in KLAYOUT_MIM and "w" not in sizes and "area" in sizes:
        mean = sizes["perim"] / 4 if "perim" in sizes else math.sqrt(sizes["area"])
        spread = math.sqrt(max(round(mean**2 - sizes["area"], 9), 0))
        sizes |= {"w": round(mean - spread, 6), "l": round(mean + spread, 6)}
    if name.endswith("high_po"):
        for width_um in (w for w in _RESISTOR_WIDTHS_UM if abs(w - sizes["w"]) < 0.0075):
            name += f"_{width_um}".replace(".", "p")
    wanted = (*family.sizes, *(size for size in family.optional if size in sizes))
    return name, {size: sizes[size] for size in wanted}
