"""Seeded cells against the outside decks. Many share a layout, so that each tool runs once."""

import random
from dataclasses import replace
from typing import get_args

import gdsfactory as gf
import klayout.db as db
import pytest

from neuro130.layout import cells
from neuro130.layout.devices.fet import least_length
from neuro130.pdk_sky130.circuit import FetModel, ResistorModel
from neuro130.pdk_sky130.process import layers
from neuro130.verification import physical
from neuro130.verification.electrical.antenna import antenna

MODELS = get_args(FetModel)
GAP_UM = 2.0  # what docs/cells.md asks for between cells


def size(rng, least, most, step=0.005):
    """Often at the lower limit, and otherwise anywhere on the grid."""
    if rng.random() < 0.25:
        return least
    return round(round(least * (most / least) ** rng.random() / step) * step, 3)


def ratios(rng, most):
    return tuple(rng.randint(1, most) for _ in range(rng.choice((2, 2, 3, 4, 7))))


def transistors(rng, model):
    def sizes():
        length = size(rng, least_length(model) / 1000, 6)
        return {"model": model, "w": size(rng, 0.42, 25), "length": length}

    def folding():
        return {"rows": rng.choice((1, 1, 2, 3)), "dummy_fets": rng.random() < 0.5}

    yield cells.fet(**sizes(), fingers=rng.choice((1, 2, 3, 4, 9)), rows=rng.randint(1, 3))
    yield cells.differential_pair(**sizes(), fingers=rng.choice((2, 4, 6, 8, 14)), **folding())
    yield cells.current_mirror(
        **sizes(), ratios=ratios(rng, 4), fingers=rng.choice((1, 1, 2)), **folding()
    )


def passives(rng, model):
    width = rng.choice((0.35, 0.35, 0.69, 1.41, 2.85, 5.73))
    yield cells.resistor(model, size(rng, 0.66, 40), rng.randint(1, 9), width, rng.randint(1, 3))
    yield cells.mim_capacitor(size(rng, 2, 30), rng.randint(1, 6), rng.randint(1, 3))
    yield cells.capacitor_array(size(rng, 2, 8), ratios(rng, 6), rng.randint(1, 4))


def with_devices(seed):
    rng = random.Random(seed)
    drawn = [cell for model in MODELS for cell in transistors(rng, model)]
    return drawn + [cell for model in get_args(ResistorModel) for cell in passives(rng, model)]


def without_devices(seed):
    rng = random.Random(seed)
    metals = ("li", "met1", "met2", "met3", "met4", "met5")
    for doping in "pn":
        tap = size(rng, 0.33, 3, 0.01)
        least = round(max(tap + 0.36, 0.84) + 1.27, 2)
        yield cells.guard_ring(size(rng, least, 30, 0.01), size(rng, least, 30, 0.01), doping, tap)
    for low, bottom in enumerate(metals):
        for top in metals[low + 1 :]:
            least = {"met1": 0.29, "met2": 0.32, "met3": 0.37, "met4": 0.38, "met5": 1.42}[top]
            yield cells.via_stack(bottom, top, *(size(rng, least, 6, 0.01) for _ in "xy"))


def substrate_port(cell):
    if "bulk" in cell.ports:
        return "bulk"
    return "b" if cell.settings.get("model", "").startswith("n") else None


def column_of(drawn, folder):
    """The cells in a column, each on nets of its own but for the substrate, which is one wire."""
    top, y = gf.Component(), 0.0
    met2 = top.shapes(gf.kcl.layer(*layers.MET2))
    instances = []
    for index, cell in enumerate(drawn):
        use = top.add_ref(cell)
        use.xmax, use.ymin = 0, y
        y = use.ymax + GAP_UM
        nets = {port.name: f"{port.name}_{index}" for port in cell.ports}
        for port in use.ports:
            if port.name == substrate_port(cell):
                nets[port.name] = "ground"
                met2.insert(db.DBox(port.x, port.y - 0.2, 3, port.y + 0.2))
            else:
                top.add_port(nets[port.name], port=port)
        instances.append(cells.circuit_of(cell).instance(f"cell{index}", nets))
    met2.insert(db.DBox(2, 0, 3, y))
    top.add_port("ground", center=(3, 1), width=1, layer=layers.MET2, port_type="electrical")
    cells.add_pins(top)
    circuit = cells.Circuit(top.name, [port.name for port in top.ports], instances)
    return top.write_gds(folder / "column.gds", with_metadata=False), circuit


def failures(gds, circuit, folder, checks=tuple(physical.CHECKS)):
    results = antenna(gds)
    for name in checks:
        results |= physical.CHECKS[name](gds, circuit, folder / name, 900)
    return {name: c.detail for name, c in results.checks.items() if c.status != "pass"}


def seeds(default, slow):
    return [*default, *(pytest.param(seed, marks=pytest.mark.slow) for seed in slow)]


@pytest.mark.parametrize("seed", seeds([0], range(1, 6)))
def test_cells_are_clean_and_match_their_circuits(seed, tmp_path):
    assert failures(*column_of(with_devices(seed), tmp_path), tmp_path) == {}


@pytest.mark.slow
def test_crowded_and_extreme_cells_are_clean_and_match(tmp_path):
    least = {"w": 0.42, "length": 0.15}
    drawn = [
        cells.fet(**least),
        cells.fet("pfet_g5v0d10v5", w=25, length=20, fingers=2),
        cells.fet(fingers=101, rows=4),
        cells.differential_pair(**least, fingers=2, dummy_fets=True),
        cells.differential_pair("pfet_01v8_lvt", w=25, length=0.5, fingers=32, rows=2),
        cells.current_mirror(**least, ratios=(1,) * 12),
        cells.current_mirror(**least, ratios=(1, 2, 4, 8, 16, 32), rows=4),
        cells.resistor("res_xhigh_po", length=0.66, w=5.73),
        cells.resistor(length=100, segments=25, columns=4),
        cells.mim_capacitor(side=2),
        cells.mim_capacitor(side=30, units=3, rows=2),
        cells.capacitor_array(side=2, ratios=(1, 1, 2, 4, 8, 16, 32), rows=8),
        cells.capacitor_array(side=2.005, ratios=(1,) * 12),
    ]
    assert failures(*column_of(drawn, tmp_path), tmp_path) == {}


@pytest.mark.slow
def test_a_transistor_in_a_guard_ring_is_clean_and_matches(tmp_path):
    top, fet = gf.Component(), cells.fet("pfet_01v8", fingers=2)
    ring, use = top.add_ref(cells.guard_ring(16, 16)), top.add_ref(fet)
    use.move((5, 5))
    top.add_ports(use.ports)
    top.add_port("ground", port=ring.ports["left"])
    cells.add_pins(top)
    uses = [cells.circuit_of(fet).instance("fet")]
    circuit = cells.Circuit(top.name, [port.name for port in top.ports], uses)
    gds = top.write_gds(tmp_path / "ringed.gds", with_metadata=False)
    assert failures(gds, circuit, tmp_path) == {}


@pytest.mark.parametrize("seeds", seeds([range(2)], [range(2, 12)]))
def test_rings_and_via_stacks_are_clean(seeds, tmp_path):
    top, y = gf.Component(), 0.0
    for cell in (cell for seed in seeds for cell in without_devices(seed)):
        use = top.add_ref(cell)
        use.ymin = y
        y = use.ymax + GAP_UM
    gds = top.write_gds(tmp_path / "column.gds", with_metadata=False)
    assert failures(gds, top.name, tmp_path, ("drc_klayout", "drc_magic")) == {}


def test_the_column_fails_with_one_wrong_size_and_with_one_stray_shape(tmp_path):
    gds, circuit = column_of([cells.fet(fingers=4), cells.resistor()], tmp_path)
    first, second = circuit.parts
    wrong = replace(first.circuit, parts=(replace(first.circuit.parts[0], fingers=3),))
    circuit = replace(circuit, parts=(replace(first, circuit=wrong), second))
    layout = db.Layout()
    layout.read(str(gds))
    layout.cell(circuit.name).shapes(layout.layer(*layers.MET2)).insert(db.DBox(3.05, 0, 4, 1))
    layout.write(str(gds))
    checks = ("drc_magic", "lvs_netgen")
    assert failures(gds, circuit, tmp_path, checks).keys() == {"drc.magic", "lvs.netgen"}
