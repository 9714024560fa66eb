"""The decoupling round four rails, and the network that it makes with them."""

import klayout.db as db
import numpy as np
import pytest

from neuro130.layout.chip.canvas import Canvas, Library
from neuro130.layout.chip.floorplan import PortShape, Region
from neuro130.layout.decoupling.bank import DOMAINS
from neuro130.layout.decoupling.cells import squares
from neuro130.layout.decoupling.fill import decouple_core
from neuro130.layout.decoupling.space import Space
from neuro130.layout.devices.via import join
from neuro130.layout.frames.caravan.top_feed import feed_from_top
from neuro130.layout.rect import Rect
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.errors import Neuro130Error
from neuro130.pdk_sky130.geometry.layout_file import read_layout, region
from neuro130.pdk_sky130.process import layers
from neuro130.pdk_sky130.process.wires import unit_ohms
from neuro130.verification.physical import check_layout, connectivity, describe
from neuro130.verification.supplies.currents import clocked_current, simulated_current
from neuro130.verification.supplies.network import Network, Package
from neuro130.verification.supplies.noise import Receiver, Switching, supply_noise
from neuro130.verification.supplies.rails import measure_rails

OUTLINE = Rect(0, 0, 600_000, 600_000)
RAILS = {"vdda": 150_000, "vssa": 158_000, "vssd": 500_000, "vccd": 508_000}
BLOCKS = [
    Region(name, name, Rect(x, y, x + 60_000, y + 60_000))
    for name, x, y in (
        ("bias", 180_000, 20_000),
        ("amplifier", 180_000, 400_000),
        ("modulator", 180_000, 500_000),
        ("logic", 530_000, 500_000),
    )
]


def draw(folder, blocks=BLOCKS, ground_nm=6000):
    """Four upright rails from pins on the bottom edge, with a met3 feed to each block."""
    library, terminals = Library(), []
    canvas = Canvas(library, "toy")
    for net, x in RAILS.items():
        rail = Rect(x, 0, x + 6000, OUTLINE.top)
        neck = rail._replace(right=x + (ground_nm if net == "vssa" else 6000))
        canvas.add(layers.MET4, neck, rail._replace(bottom=390_000), rail._replace(top=90_000))
        terminals.append(PortShape(net, layers.MET4, rail._replace(top=6000)))
        canvas.pin(terminals[-1])
        for _, _, block in blocks:
            if 0 < block.left - x < 50_000:
                y = block.bottom + (10_000 if net.startswith("vss") else 20_000)
                canvas.add(layers.MET3, feed := Rect(x, y, block.left, y + 2000))
                join(canvas, feed._replace(right=rail.right), 3, 4)
    canvas.finish()
    filled = decouple_core(library, "toy", OUTLINE, terminals, blocks)
    library.write("toy", folder / "toy.gds")
    return folder / "toy.gds", filled


def network_of(gds, banks, package=Package()):  # noqa: B008
    rails = measure_rails(gds, "toy", {net: net for net in RAILS}, BLOCKS, banks)
    return Network(rails, BLOCKS, banks, package)


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    return draw(tmp_path_factory.mktemp("decoupled"))


def test_both_domains_are_filled_clear_of_the_blocks_and_of_each_other(toy):
    gds, (banks, _) = toy
    layout, cell = read_layout(gds)
    plates = db.Region(cell.begin_shapes_rec(layout.layer(*layers.CAPM)))
    assert plates.count() == sum(len(bank.capacitors) for bank in banks) > 300
    assert {bank.domain for bank in banks} == set(DOMAINS)
    assert (plates & region(db.Box(*block.rect) for block in BLOCKS)).is_empty()
    assert connectivity.connectivity_faults(gds, "toy", [*RAILS]) == []


def test_space_that_no_strap_can_reach_stays_empty(tmp_path):
    wall = Region("wall", "wall", Rect(120_000, 0, 130_000, OUTLINE.top))
    banks = draw(tmp_path, [wall])[1].banks
    assert min(bank.outline(site).left for bank in banks for site in bank.sites) > wall.rect.right


@pytest.mark.parametrize("seed", range(3))
def test_squares_cover_each_site_once(seed):
    sites = [*map(tuple, np.argwhere(np.random.default_rng(seed).random((30, 30)) > 0.03).tolist())]
    found = [*squares(sites)]
    covered = [(c + x, r + y) for (c, r), n in found for x in range(n) for y in range(n)]
    assert sorted(covered) == sites and len(found) < len(sites) / 2


@pytest.mark.slow
def test_it_is_clean_and_lvs_misses_no_tile(toy, tmp_path):
    gds, (_, instances) = toy
    results = check_layout(gds, Circuit("toy", tuple(RAILS), instances), tmp_path / "whole")
    assert results.passed, describe(results)
    short = check_layout(gds, Circuit("toy", tuple(RAILS), instances[:-1]), tmp_path / "short")
    assert {short.checks[name].status for name in ("lvs.klayout", "lvs.netgen")} == {"fail"}


def test_a_top_feed_steps_round_what_is_in_its_way_or_is_left_out():
    def feeds(obstacle):
        library = Library()
        canvas = Canvas(library, "top")
        canvas.add(layers.MET1, obstacle)
        canvas.finish()
        pins = [
            PortShape(net, layers.MET4, Rect(x, 0, x + 7000, 7000))
            for net, x in (("vdda", 400_000), ("vssa", 407_600))
        ]
        found = feed_from_top(Space(library.layout.cell("top"), ()), pins, 500_000)
        return {feed.port: feed.rect.left for feed in found}

    assert feeds(Rect(0, 0, 1000, 1000)) == {"vdda": 377_000, "vssa": 407_600}
    assert feeds(Rect(360_000, 200_000, 390_000, 201_000)) == {"vdda": 327_000, "vssa": 407_600}
    assert feeds(Rect(410_000, 200_000, 900_000, 201_000)) == {"vdda": 377_000}


def across(network, hz):
    high, low = (network.node(net, "modulator") for net in DOMAINS["analog"])
    volts = network.volts([{high: -1, low: 1}], np.array([hz]))[0, :, 0]
    return volts[high] - volts[low]


def test_the_network_has_the_rails_resistance_and_the_drawn_capacitance(toy):
    gds, (banks, _) = toy
    rails_ohms = 2 * unit_ohms(layers.MET4) * 515 / 6 + unit_ohms(layers.MET3) * (27 + 19) / 2
    assert across(network_of(gds, ()), 1).real == pytest.approx(rails_ohms + 2, rel=0.05)
    floating = network_of(gds, banks, Package(pin_ohms=1e9))
    farads = sum(bank.farads for bank in banks if bank.domain == "analog")
    assert -1 / (2 * np.pi * 1e4 * across(floating, 1e4).imag) == pytest.approx(farads, rel=0.01)


def test_a_tap_that_meets_no_rail_is_an_error(toy):
    gds, (banks, _) = toy
    with pytest.raises(Neuro130Error, match="no metal leads from"):
        network_of(gds, [banks[0].moved(40_000, 0)])


def judge(network, limit_v=0.3e-6):
    hz = np.array([10.0, 1e3])
    sources = {
        "modulators": Switching(
            "analog", {"modulator": 16}, clocked_current(8e-6, 8e6)._replace(in_band_a=35e-9)
        ),
        "logic": Switching("digital", {"logic": 1}, clocked_current(90e-6, 8e6)),
    }
    receiver = Receiver(hz, 100, np.full(2, 2.0), np.full((3, 2), 0.02))
    return supply_noise(network, BLOCKS, sources, receiver, limit_v)


def test_a_thin_ground_or_one_shared_with_the_logic_fails(toy, tmp_path):
    gds, (banks, _) = toy
    good = network_of(gds, banks)
    assert judge(good).passed and not judge(good, 0.03e-6).passed
    assert not judge(network_of(gds, banks, Package(shared_ohms=1))).passed
    assert not judge(network_of(draw(tmp_path, ground_nm=300)[0], ())).passed


def test_a_limit_that_only_a_large_signal_exceeds_gives_a_warning(toy):
    gds, (banks, _) = toy
    network = network_of(gds, banks)
    large_v = 1e-6 * judge(network).figures["supplies.near_full_scale"].value
    assert not judge(network, 1.01 * large_v).warnings
    under = judge(network, 0.99 * large_v)
    assert under.passed and "90% of full scale" in under.warnings[0]


def test_the_decoupling_cuts_the_ripple(toy):
    gds, (banks, _) = toy
    filled, bare = (judge(network_of(gds, each)).figures for each in (banks, ()))
    for name in ("supplies.ripple.modulators", "supplies.ripple.logic"):
        assert filled[name].value < bare[name].value / 3


def test_only_what_follows_the_signal_is_in_band():
    time_s = np.linspace(0, 6e-6, 60_001)
    clock = 1e-4 * np.sin(2 * np.pi * 8e6 * time_s) ** 8
    assert simulated_current(time_s, clock).in_band_a < 1e-12
    follows = np.select([time_s > 4e-6, time_s > 3e-6, time_s > 2e-6], [4e-6, -1e-6, 1e-6])
    found = simulated_current(time_s, clock + follows)
    assert (found.in_band_a, found.largest_a) == pytest.approx((0.707e-6, 1.414e-6), rel=0.01)
