"""Any flat circuit is drawn clean: seeded random ones, judged by the outside decks."""

import random
from dataclasses import replace

import pytest

from neuro130.layout.analog.draw import draw_block
from neuro130.layout.analog.halves import twin_name
from neuro130.layout.analog.plan import Plan
from neuro130.layout.devices.fet import least_length
from neuro130.pdk_sky130.circuit import Capacitor, Circuit, Fet, FetModel, Resistor
from neuro130.verification import physical
from neuro130.verification.electrical.antenna import antenna
from neuro130.verification.electrical.floating import floating
from neuro130.verification.layout_quality import check_quality

MODELS = FetModel.__args__
# No one size of dummy suits this block's small matched MIMs, and the check must say so.
UNEVEN = {"layout.random28.surroundings"}


def random_device(rng, name, nets, earlier):
    def net():
        return rng.choice(nets)

    kind = rng.random()
    if kind < 0.15:
        model = rng.choice(("res_high_po", "res_xhigh_po"))
        sizes = rng.choice((1.5, 7.3, 20)), rng.randint(1, 9), rng.choice((0.35, 0.35, 0.69, 1.41))
        return Resistor(name, model, *rng.sample(nets, 2), "vssa", *sizes)
    if kind < 0.3:
        side_um = rng.choice((2, 3.37, 3.37, 8.5))
        return Capacitor(name, *rng.sample(nets, 2), side_um, rng.randint(1, 9))
    fingers = rng.choice((1, 1, 2, 3, 4, 7, 12))
    if kind < 0.55 and (fets := [part for part in earlier if isinstance(part, Fet)]):
        return replace(rng.choice(fets), name=name, d=net(), fingers=fingers)  # a mirror
    model = rng.choice(MODELS)
    bulk = "vssa" if model.startswith("n") else rng.choice(("vdda", "vdda", net()))
    l_um = max(rng.choice((0.15, 0.35, 0.5, 1, 1.37, 4)), least_length(model) / 1000)
    w_um = rng.choice((0.42, 0.84, 1, 2.25, 7))
    return Fet(name, model, net(), net(), rng.choice((net(), bulk)), bulk, w_um, l_um, fingers)


def twin_of(device):
    fields = ("name", "d", "g", "s", "b", "a", "inner", "outer")
    return replace(
        device, **{f: twin_name(getattr(device, f)) for f in fields if hasattr(device, f)}
    )


def joint(device):
    """Equal for devices in parallel, which netgen cannot compare if their sizes differ."""
    return getattr(device, "model", ""), frozenset(device.nets)


def random_block(seed):
    rng = random.Random(seed)
    nets = ["vdda", "vssa", "a", "b", "c", "bus[0]", "bus[1]"]
    nets += [f"{net}_{side}" for net in "xyz" for side in "pn"]
    parts = []
    for index in range(rng.randint(4, 16)):
        is_pair = rng.random() < 0.5
        device = random_device(rng, f"part{index}" + "_p" * is_pair, nets, parts)
        added = [device, twin_of(device)] if is_pair else [device]
        joints = [joint(part) for part in (*parts, *added)]
        if len(set(joints)) == len(joints) and len(set(device.nets)) > 1:
            parts += added
    parts.append(Fet("anchor", "pfet_01v8_hvt", "vssa", "vssa", "vdda", "vdda", 0.5, 3))
    used = list(dict.fromkeys(net for part in parts for net in part.nets))
    ports = [net for net in used if net in ("vdda", "vssa") or rng.random() < 0.5]
    # Nothing may float, and a capacitor's plate on a small gate is an antenna that no layout mends.
    driven = {net for part in parts if isinstance(part, Fet) for net in (part.d, part.s)}
    plates = {net for part in parts if isinstance(part, Capacitor) for net in part.nets}
    for index, net in enumerate(used):
        if net not in driven and (net not in ports or net in plates):
            parts.append(Fet(f"bleed{index}", "nfet_01v8", net, "vdda", "vssa", "vssa", 0.42, 2))

    def some(names, share):
        return tuple(name for name in names if rng.random() < share)

    names = [part.name for part in parts]
    plan = Plan(
        groups=(some(names, 0.3), some(names, 0.3)),
        matched=(some(names, 0.5),),
        left=some(ports, 0.5),
        sensitive=some(nets[2:], 0.2),
        wide=("v*", *some(nets, 0.1)),
        stacked=some(names, 0.6),
        height_um=rng.choice((60, 75.5, 120)),
        shaded=some(nets[2:], 0.2),
    )
    return Circuit(f"random{seed}", tuple(ports), tuple(parts)), plan


def assert_clean(seed, folder, checks):
    circuit, plan = random_block(seed)
    block = draw_block(circuit, plan, folder)
    results = antenna(block.gds) | floating(block.gds) | check_quality(block, circuit, plan)
    for name in checks:
        results |= physical.CHECKS[name](block.gds, block.circuit, folder / name, 300)
    failed = {name for name, check in results.checks.items() if check.status != "pass"}
    assert failed == UNEVEN & results.checks.keys(), physical.describe(results)


@pytest.mark.parametrize("seed", range(6))
def test_random_circuit_passes_magic_and_netgen(seed, tmp_path):
    assert_clean(seed, tmp_path, ("drc_magic", "lvs_netgen"))


def test_random_circuit_passes_klayout(tmp_path):
    assert_clean(6, tmp_path, ("drc_klayout", "lvs_klayout"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(7, 40))
def test_random_circuit_passes_every_check(seed, tmp_path):
    assert_clean(seed, tmp_path, physical.CHECKS)
