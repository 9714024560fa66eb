"""The periodic analysis, on circuits whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import zeta

from neuro130.pdk_sky130.circuit import Circuit, Fet, Resistor
from neuro130.pdk_sky130.errors import ToolError
from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import TERAOHM_OPTIONS, simulate
from neuro130.verification.amplifiers.bench import instance, subcircuit
from neuro130.verification.amplifiers.performance import node_voltages
from neuro130.verification.periodic.elements import GROUND, capacitor, resistor
from neuro130.verification.periodic.linearise import Placed, linearise
from neuro130.verification.periodic.solver import Network

CLOCK_HZ, KT, OPEN = 25e3, 4.14e-21, 1e18
HALVES = (0.5 / CLOCK_HZ,) * 2
OUT = {"out_p": 1, "out_n": -1}


def chopper(ohms):
    for side, other in ("pn", "np"):
        yield resistor("straight", f"in_{side}", f"out_{side}", ohms, OPEN)
        yield resistor("crossed", f"in_{other}", f"out_{side}", OPEN, ohms)


@pytest.mark.parametrize("ohms", [1e2, 1e4])
def test_a_held_sample_has_kt_over_c_whatever_the_switch(ohms):
    switch = resistor("switch", "top", GROUND, ohms, OPEN, energy=KT)
    network = Network([switch, capacitor("hold", "top", GROUND, 1e-12)], HALVES)
    hz = np.array([10, 7e3, 31e3])
    density = network.sensitivity({"top": 1}, hz).white(switch, switch.white)
    held = KT / 1e-12 / 2 / CLOCK_HZ * np.sinc(hz / 2 / CLOCK_HZ) ** 2
    assert density == pytest.approx(held + 2 * KT * ohms, rel=0.005, abs=0)


def test_chopped_flicker_noise_has_its_closed_form_and_white_noise_stays():
    noisy = replace(resistor("source", "in_p", "in_n", 1), flicker=(1.0,))
    network = Network([noisy, resistor("", "in_n", GROUND, 1), *chopper(1e3)], HALVES)
    output = network.sensitivity(OUT, np.array([1.0, 100.0]))
    # The sum over odd n of (8 / π² n²) / (n · clock).
    assert output.flicker(noisy) == pytest.approx(7 * zeta(3) / np.pi**2 / CLOCK_HZ, rel=0.002)
    assert output.white(noisy, [1.0]) == pytest.approx(1, rel=1e-6)
    assert abs(output.transfer({"in_p": 1}, band=3)) == pytest.approx(2 / 3 / np.pi, rel=0.003)


def test_a_chopped_capacitor_is_a_resistor():
    loads = [capacitor("", net, GROUND, 1e-12) for net in OUT]
    held = [capacitor("", f"in_{side}", GROUND, 1e-8) for side in "pn"]
    network = Network([*chopper(1e3), *loads, *held, resistor("", "in_n", GROUND, 1e15)], HALVES)
    inputs = {"in_p": 1, "in_n": -1}
    ohms = network.sensitivity(inputs, np.array([1e-3])).transfer(inputs)
    assert ohms.real == pytest.approx(1 / (2 * CLOCK_HZ * 1e-12), rel=1e-3)


@pytest.mark.parametrize(("ohms", "growth_per_s"), [(1e12, -0.5), (-1e12, 0.5)])
def test_a_mode_of_seconds_shows_beside_one_of_picoseconds(ohms, growth_per_s):
    slow = [resistor("", "a", GROUND, ohms, OPEN), capacitor("", "a", GROUND, 1e-12)]
    fast = [resistor("", "a", "b", 10), capacitor("", "b", GROUND, 1e-16)]
    assert Network(slow + fast, HALVES).growth_per_s == pytest.approx(growth_per_s, rel=0.01)


def noisy_pair():
    """Two small diodes, whose 1/f corner lies far above the clock, behind real switches."""
    parts = []
    for side, other in ("pn", "np"):
        net, out = f"in_{side}", f"out_{side}"
        parts += [
            Resistor(f"feed_{side}", "res_high_po", "vdd", net, "vss", 50, 2),
            Fet(f"diode_{side}", "nfet_01v8_lvt", net, net, "vss", "vss", 1, 0.15),
            Fet(f"straight_{side}", "nfet_01v8_lvt", out, "low", net, "vss", 2, 0.15),
            Fet(f"crossed_{side}", "nfet_01v8_lvt", out, "high", f"in_{other}", "vss", 2, 0.15),
        ]
    return Circuit("pair", ("vdd", "vss", "low", "high", *OUT), tuple(parts))


def solved(corner, folder):
    block = Placed("xa", noisy_pair(), {"vss": GROUND})
    sources = "vvdd vdd 0 1.8 ac 1\nvlow low 0 1.8\nvhigh high 0 0"
    cards = TERAOHM_OPTIONS, subcircuit(block.circuit), instance(*block), sources
    analyses = {
        "noise": "noise v(out_p,out_n) vvdd dec 20 10 1g\nsetplot previous",
        "low": "op",
        "high": "alter vlow dc=0\nalter vhigh dc=1.8\nop",
    }
    noise, *ops = simulate("\n".join(cards), analyses, corner, folder).values()
    return block, [node_voltages(op) for op in ops], noise


def density(block, phases, hz, folder):
    still = dict.fromkeys(("vdd", "low", "high"), GROUND)
    elements = [each.on(still) for each in linearise([block], phases, Corner(), folder)]
    output = Network(elements, HALVES).sensitivity(OUT, np.array([hz]))
    return sum(output.white(each, each.white) + output.flicker(each) for each in elements)[0]


def test_a_transistors_flicker_noise_is_chopped_as_its_own_spectrum_says(tmp_path):
    block, phases, noise = solved(Corner(), tmp_path)
    logs = np.log(noise["frequency"].real), 2 * np.log(noise["onoise_spectrum"])

    def unchopped(hz):
        return np.exp(np.interp(np.log(hz), *logs))

    frozen = density(block, phases[:1] * 2, 100, tmp_path / "frozen")
    assert frozen == pytest.approx(unchopped(100), rel=0.01, abs=0)
    odd = np.arange(1, 2001, 2)
    known = (8 / (np.pi * odd) ** 2) @ unchopped(odd * CLOCK_HZ)
    assert known > 3 * unchopped(1e7), "1/f noise must be most of what is tested"
    assert density(block, phases, 100, tmp_path / "chopped") == pytest.approx(
        known, rel=0.01, abs=0
    )
    assert frozen > 100 * known


def test_the_devices_of_another_chip_are_refused(tmp_path):
    block, phases, _ = solved(Corner(mismatch_seed=1), tmp_path)
    assert linearise([block], phases, Corner(mismatch_seed=1), tmp_path / "same")
    with pytest.raises(ToolError, match="the linearised devices leave"):
        linearise([block], phases, Corner(mismatch_seed=2), tmp_path / "other")
