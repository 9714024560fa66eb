"""The quick comparison may never part netlists that netgen would match."""

import random

import pytest

from neuro130.pdk_sky130.netlist.schematic import Card, Schematic, Subcircuit
from neuro130.verification.physical.differences import first_differences

PORTS = ("a", "b", "c")


def device(model, nets, w=1.0, length=1.0):
    return Card("", tuple(nets), f"sky130_fd_pr__{model}", {"w": w, "l": length})


def netlist(*cells):
    return Schematic(tuple(Subcircuit(name, ports, tuple(c)) for name, ports, c in cells), False)


def random_cards(rng):
    nets = [*PORTS, *(f"n{index}" for index in range(8))]
    kinds = [("nfet_01v8", 4), ("pfet_01v8", 4), ("res_high_po", 3), ("cap_mim_m3_1", 2)]
    return [device(model, rng.choices(nets, k=count)) for model, count in rng.choices(kinds, k=14)]


def redrawn(cards, rng):
    """In fingers and strips, turned round, and with some in a cell of their own."""
    parts = []
    for index, card in enumerate(cards):
        nets = card.nets
        if "fet" in card.model:
            turned = (nets[2], nets[1], nets[0], nets[3])
            parts += [device(card.device, each, w=0.502) for each in (nets, turned)]
        elif "res" in card.model:
            halves = (nets[0], f"link{index}", nets[2]), (nets[1], f"link{index}", nets[2])
            parts += [device(card.device, each, length=0.5) for each in halves]
        else:
            parts.append(card)
    rng.shuffle(parts)
    ports = tuple({net: None for card in parts[:9] for net in card.nets})
    return netlist(
        ("part", ports, parts[:9]), ("top", PORTS, [Card("", ports, "part"), *parts[9:]])
    )


@pytest.mark.parametrize("seed", range(20))
def test_redrawing_is_no_difference_and_a_moved_gate_is(seed):
    rng = random.Random(seed)
    cards = [device("nfet_01v8", ("n0", "a", "b", "c")), *random_cards(rng)]
    schematic = netlist(("top", PORTS, cards))
    assert first_differences(redrawn(cards, rng), schematic) == []
    cards[0] = device("nfet_01v8", ("n0", "n1", "b", "c"))
    assert first_differences(redrawn(cards, rng), schematic)


def test_dummies_with_open_drains_may_share_them():
    def dummies(*drains):
        return netlist(("top", PORTS, [device("nfet_01v8", (d, "a", "a", "b")) for d in drains]))

    assert first_differences(dummies("x", "y"), dummies("x", "x")) == []


def array(leaf, extra=()):
    rows = [Card("", ("a", f"n{i}", f"n{i + 1}"), "leaf") for i in range(300)]
    columns = [Card("", PORTS, "row")] * 100
    return netlist(("leaf", PORTS, leaf), ("row", PORTS, rows), ("top", PORTS, [*columns, *extra]))


LEAF = [device("nfet_01v8", "abxc"), device("pfet_01v8", "xbca")]


def test_only_the_lowest_cell_and_the_whole_are_compared():
    opened = [LEAF[0], device("pfet_01v8", "ybca")]
    leaf, whole = first_differences(array(opened), array(LEAF))
    assert (leaf.cell, whole.cell) == ("leaf", "top") and "x" in leaf.lines[-1]
    leaf, _ = first_differences(array(LEAF[:1]), array(LEAF))
    assert leaf.lines == ["pfet_01v8: 0 in the layout, 1 in the schematic"]


def test_a_device_that_the_parent_holds_in_place_of_its_cell():
    def with_leaf(inner, outer):
        return netlist(("leaf", PORTS, inner), ("top", PORTS, [Card("", PORTS, "leaf"), *outer]))

    extra = [device("cap_mim_m3_1", "ab")]
    assert first_differences(with_leaf(LEAF, extra), with_leaf(LEAF + extra, [])) == []
