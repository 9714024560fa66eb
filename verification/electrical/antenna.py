"""Antenna ratios: how much charge each gate can collect while each layer is etched."""

import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import klayout.db as db

from neuro130.pdk_sky130.errors import SetupError
from neuro130.pdk_sky130.geometry.layout_file import read_layout
from neuro130.pdk_sky130.geometry.tracer import JOINTS, TAPS, Tracer, net_name
from neuro130.pdk_sky130.process.metal_stack import process
from neuro130.pdk_sky130.tools import decks
from neuro130.verification.results import Figure, Results
from neuro130.verification.verdicts import verdict

# Each film, the cuts that stand on it, and Magic's names for the two.
_STAGES = (
    ("poly", "licon", "poly", "allcont"),
    ("li", "mcon", "li", "mcon"),
    ("met1", "via1", "m1", "v1"),
    ("met2", "via2", "m2", "v2"),
    ("met3", "via3", "m3", "v3"),
    ("met4", "via4", "m4", "v4"),
    ("met5", None, "m5", None),
)


class Antenna(NamedTuple):
    """The piece of a net that exists once `layer` is etched. Places are in the frame of `cell`."""

    net: str
    layer: str
    cell: str
    gate_um: tuple[float, float]  # one of the gates at risk
    wire_um: tuple[float, float, float, float]  # around the piece's shapes on `layer`
    ratio: float
    limit: float

    def __str__(self) -> str:
        x, y = self.gate_um
        return (
            f"{self.net} on {self.layer}: ratio {self.ratio:.4g}, limit {self.limit:.4g}, "
            f"at the gate in {self.cell} ({x:.3f}, {y:.3f})"
        )


class _Rule(NamedTuple):
    ratio: float
    diode_step: float = 0.0
    per_diode_um2: float = 0.0

    def limit(self, diffusion_um2: float) -> float:
        if not diffusion_um2:
            return self.ratio
        return self.ratio + self.diode_step + self.per_diode_um2 * diffusion_um2


@functools.cache
def _rules() -> dict[str, _Rule]:
    """The limits in Magic's technology file, by its names for the layers."""
    text = decks.magic_technology().path.read_text(encoding="utf-8")
    found = {
        name: _Rule(*(float(number) for number in numbers.split() if number != "none"))
        for names, numbers in re.findall(r"^ *antenna (\S+) (?:sidewall|surface) (.*)", text, re.M)
        for name in names.split(",")
    }
    if missing := [name for stage in _STAGES for name in stage[2:] if name and name not in found]:
        raise SetupError(f"the technology file has no antenna rule for {', '.join(missing)}")
    return found


def _build_up(tracer: Tracer, film: str, cut: str | None) -> None:
    """Add one film, and the cuts on it. Those on a MIM's top plate reach no gate when etched."""
    if film == "poly":
        tracer.join("poly", "gate")
        tracer.join("licon", "diff", *TAPS)
    tracer.join(film, *(joint.cut for joint in JOINTS if joint.above == film))
    if cut:
        tracer.join(cut, film)


def _ratios(
    tracer: Tracer, film: str, cut: str | None, film_rule: str, cut_rule: str | None
) -> Iterator[tuple[db.Net, str, float, float]]:
    """The net, layer, ratio and limit of everything that reaches a gate at this stage."""
    areas = ("gate", "diff", *TAPS, *([cut] if cut else []))
    terms: dict[str, tuple[Literal["area", "perimeter"], str]] = {n: ("area", n) for n in areas}
    for net, size in tracer.measure("gate", edge=("perimeter", film), **terms):
        diffusion = sum(size[name] for name in ("diff", *TAPS))
        walls = size["edge"] * process().films[film].thickness_um
        yield net, film, walls / size["gate"], _rules()[film_rule].limit(diffusion)
        if cut and cut_rule:
            yield net, cut, size[cut] / size["gate"], _rules()[cut_rule].limit(diffusion)


def survey(gds: Path, top: str | None = None) -> tuple[list[Antenna], float]:
    """The violations, worst first, and the largest share of its limit that any ratio takes."""
    layout, cell = read_layout(gds, top)
    tracer = Tracer(cell)
    found, worst = [], 0.0
    for film, cut, film_rule, cut_rule in _STAGES:
        _build_up(tracer, film, cut)
        if film == "met5":
            tracer.join_labels()
        tracer.nets.extract_netlist()
        for net, layer, ratio, limit in _ratios(tracer, film, cut, film_rule, cut_rule):
            worst = max(worst, ratio / limit)
            if ratio > limit:
                wire = tracer.shapes_of(net, layer).bbox().to_dtype(layout.dbu)
                gate = tracer.point_on(net, "gate").to_dtype(layout.dbu)
                box = (wire.left, wire.bottom, wire.right, wire.top)
                name = net.circuit().name
                found.append(Antenna("", layer, name, (gate.x, gate.y), box, ratio, limit))

    def named(antenna: Antenna) -> Antenna:
        home = tracer.nets.netlist().circuit_by_name(antenna.cell)
        net = tracer.nets.probe_net(tracer.regions["gate"], db.DPoint(*antenna.gate_um), [], home)
        return antenna._replace(net=net_name(net))

    return sorted(map(named, found), key=lambda a: (-a.ratio / a.limit, a)), worst


def antenna(gds: Path, top: str | None = None) -> Results:
    """Every net, on every layer. Nothing outside the layout is counted on to protect a port."""
    violations, worst = survey(gds, top)
    success = f"the worst ratio is {worst:.0%} of its limit"
    return Results(
        {"electrical.antenna": verdict([str(found) for found in violations], success)},
        {"electrical.antenna.worst": Figure(worst, "of the limit", "layout")},
    )
