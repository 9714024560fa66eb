import math
from dataclasses import replace

import numpy as np
import pytest

from neuro130.analog.parameters import AmplifierParameters
from neuro130.layout.frame.protection import protection_circuit
from neuro130.verification.amplifier.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifier.electrodes import ELECTRODES
from neuro130.verification.amplifier.performance import measure_performance
from neuro130.verification.periodic.elements import GROUND, Element, capacitor, resistor
from neuro130.verification.tapeout import inputs
from neuro130.verification.tapeout.wires import Wire


def test_the_protection_accepts_an_electrodes_offset(tmp_path):
    typical, hot = (
        inputs.measure_protection(protection_circuit(), corner, tmp_path)
        for corner in (NOMINAL, inputs.HOT)
    )
    assert 150 < typical.ohms < 400
    assert 0.1e-12 < typical.farads < 0.5e-12
    assert -0.5 < typical.lowest_v < hot.lowest_v < -0.1
    assert hot.highest_v > NOMINAL.supply_v
    assert typical.leakage_a["plus_50mv"] < 10e-12 < typical.leakage_a["minus_300mv"]


@pytest.fixture(scope="module")
def amplifier(tmp_path_factory):
    front_end = FrontEnd.schematic(AmplifierParameters())
    folder = tmp_path_factory.mktemp("amplifier")
    return front_end, measure_performance(front_end, Codes(230, 32), folder=folder)


def test_added_noise_is_that_of_a_resistor_in_the_noise_bandwidth(amplifier):
    _, found = amplifier
    expected = math.sqrt(4 * 1.38e-23 * 300 * 1000 * found.response.lowpass_hz * math.pi / 2)
    assert inputs.added_noise_v(found, 1000) == pytest.approx(expected, rel=0.15)


def test_sharing_the_reference_costs_rejection_and_a_scaled_one_restores_it(amplifier, tmp_path):
    front_end, found = amplifier
    wires = (Wire(100, 0.6e-12),) * 2
    alone, shared = (
        inputs.measure_cmrr(
            replace(front_end, channels=channels), found, protection_circuit(), wires, tmp_path
        )
        for channels in (1, 16)
    )
    same, scaled = (f"microelectrode_1m.{kind}.50hz" for kind in ("same", "scaled"))
    assert alone[same] > 100
    assert shared[same] < 30
    assert shared[scaled] > shared[same] + 15


def test_behind_a_shared_reference_a_linear_amplifier_rejects_as_two_dividers_do():
    farads, channels = 10e-12, 16
    gm = np.zeros((1, 4, 4))
    gm[0, :2, 2:] = [[-1, 1], [1, -1]]
    ideal = [
        Element("gm", ("out_p", "out_n", "in_p", "in_n"), gm, 0 * gm),
        *(resistor("load", net, GROUND, 1) for net in ("out_p", "out_n")),
        *(capacitor("input", net, GROUND, farads) for net in ("in_p", "in_n")),
    ]
    bare = inputs.Protection(1, 0, {}, 0, 0)
    found = inputs.measure_linear_cmrr(ideal, channels, bare, (Wire(0, 0),) * 2)

    electrode, s = ELECTRODES["microelectrode_1m"], 2j * math.pi * 1000
    ohms = electrode.series_ohms + 1 / (1 / electrode.parallel_ohms + s * electrode.capacitance_f)
    for kind, load in (("same", channels), ("scaled", 1 / 1.1), ("wire", 0)):
        own, shared = (1 / (1 + ohms * s * farads * n) for n in (1, load))
        expected_db = 20 * math.log10(abs((own + shared) / 2 / (own - shared)))
        assert found[f"microelectrode_1m.{kind}.1khz"] == pytest.approx(expected_db, abs=0.05)
