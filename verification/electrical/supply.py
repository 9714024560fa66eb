"""The static drop along the drawn supply and ground wires."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import klayout.db as db
import numpy as np

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.geometry.layout_file import own_labels, read_layout
from neuro130.pdk_sky130.geometry.tracer import Tracer, anchor_pins
from neuro130.pdk_sky130.process import layers
from neuro130.verification.extraction.outlines import NOTHING, Floats
from neuro130.verification.extraction.resistance import CUTS, METALS, Mesh, centres
from neuro130.verification.results import Check, Figure, Results, within
from neuro130.verification.supplies.rails import clear_cells

LIMIT_V = 0.020
_NAME = "electrical.supply_drop"


class Load(NamedTuple):
    """What each instance of `cell` draws, between two pins of the top cell."""

    cell: str
    supply: str
    ground: str
    amperes: float


class _Instance(NamedTuple):
    load: Load
    box: db.Box


def _instances(top: db.Cell, load: Load) -> list[_Instance]:
    if not np.isfinite(load.amperes) or load.amperes < 0:
        raise InputError(f"{load.cell} cannot draw {load.amperes} A")
    if load.cell == top.name:
        return [_Instance(load, top.bbox())]
    cell = top.layout().cell(load.cell)
    if cell is None or cell.cell_index() not in top.called_cells():
        raise InputError(f"{top.name} holds no instance of {load.cell}")
    search = top.begin_instances_rec()
    search.targets = [cell.cell_index()]
    return [_Instance(load, at.trans() * at.inst_trans() * cell.bbox()) for at in search.each()]


def _drops(tracer: Tracer, pin: str, instances: Sequence[_Instance]) -> Floats:
    """The worst drop within each instance. It is infinite where no metal leads there."""
    feeds: dict[str, list[tuple[float, float]]] = {metal: [] for metal in METALS}
    nets = {}
    for layer, text, is_pin in own_labels(tracer.cell):
        if is_pin and text.string == pin and layer in layers.METALS:
            feeds[layers.NAMES[layer]].append((text.x + 0.25, text.y + 0.25))
            if net := tracer.net_at(layer, text.position()):
                nets[net.cluster_id] = net
    if not any(feeds.values()):
        raise InputError(f"{tracer.cell.name} has no pin {pin} on a metal")
    shapes = {name: db.Region() for name in (*METALS, *CUTS, "contact")}
    for net in nets.values():
        for name, region in shapes.items():
            region.insert(tracer.shapes_of(net, name))
    contacts = centres(shapes["contact"])
    points = {metal: np.array(at).reshape(-1, 2) for metal, at in feeds.items()}
    mesh = Mesh(shapes, points | {"li": np.vstack([points["li"], contacts])})
    mesh.nodes["li"], loads = np.split(mesh.nodes["li"], [len(points["li"])])
    held = np.concatenate(list(mesh.nodes.values()))
    x, y = contacts.T
    members = [
        np.flatnonzero((x > box.left) & (x < box.right) & (y > box.bottom) & (y < box.top))
        for _, box in instances
    ]
    amperes = np.zeros(len(contacts))
    for (load, _), inside in zip(instances, members, strict=True):
        amperes[inside] += load.amperes / max(len(inside), 1)
    volts = np.full(len(contacts), np.inf)
    if (on_metal := loads != NOTHING).any():
        volts[on_metal] = mesh.volts(held[held != NOTHING], loads[on_metal], amperes[on_metal])
    return np.array([volts[inside].max() if len(inside) else np.inf for inside in members])


def supply_drop(
    gds: Path, loads: Sequence[Load], top: str | None = None, limit_v: float = LIMIT_V
) -> Results:
    """The worst sum of a supply's drop and its ground's rise, in any instance of the loads.

    Every pin of a supply is fed, at its label. An instance's current is spread evenly over the
    diffusion contacts that each of its two nets has within its outline. The decoupling's metal is
    left out, though it carries some of the current.
    """
    if not loads:
        raise InputError("the supply drop needs at least one load")
    layout, cell = read_layout(gds, top)
    instances = [instance for load in loads for instance in _instances(cell, load)]
    clear_cells(layout)
    anchor_pins(cell)
    tracer = Tracer(cell)
    tracer.regions["contact"] = tracer.regions["licon"] & tracer.regions["diff"]
    tracer.join_wires()
    tracer.join("contact", "licon")
    tracer.join_pins()
    tracer.nets.extract_netlist()
    total, figures = np.zeros(len(instances)), {}
    for pin in dict.fromkeys(pin for load in loads for pin in (load.supply, load.ground)):
        users = [i for i, (load, _) in enumerate(instances) if pin in (load.supply, load.ground)]
        drops = _drops(tracer, pin, [instances[index] for index in users])
        total[users] += drops
        figures[f"{_NAME}.{pin.lower()}"] = Figure(1e3 * float(drops.max()), "mV", "layout")
    load, box = instances[int(total.argmax())]
    at = box.center().to_dtype(layout.dbu)
    where = f"the {load.cell} at ({at.x:.1f}, {at.y:.1f})"
    figures[_NAME] = Figure(1e3 * float(total.max()), "mV", "layout")
    check = Check("fail", f"no metal leads from {load.supply} and {load.ground} to {where}")
    if np.isfinite(total).all():
        check = within(figures[_NAME], high=1e3 * limit_v)
        check = Check(check.status, f"{check.detail}; in {where}")
    return Results({_NAME: check}, figures)
