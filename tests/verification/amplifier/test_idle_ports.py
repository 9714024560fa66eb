"""A bench holds the controls and pins that it knows nothing of."""

from dataclasses import replace

import pytest

from neuro130.analog.amplifiers.bandpass import BandpassParameters
from neuro130.pdk_sky130.circuit import Fet
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd, bench, run
from neuro130.verification.amplifiers.idle_ports import control_level

PLAIN = FrontEnd.schematic(BandpassParameters())
ADDED = ("offset_loop", "position[1]", "probe_pin", "bias_unknown")


def with_taps():
    taps = (
        Fet("tap", "nfet_g5v0d10v5", "out_p", "offset_loop", "probe_pin", "vssa", 1, 1),
        Fet("other", "nfet_g5v0d10v5", "out_n", "position[1]", "bias_unknown", "vssa", 1, 1),
    )
    amplifier = PLAIN.amplifier
    grown = replace(amplifier, ports=(*amplifier.ports, *ADDED), parts=(*amplifier.parts, *taps))
    return replace(PLAIN, amplifier=grown)


def test_a_control_is_at_its_reset_value_unless_given():
    assert [control_level(f"trim[{bit}]", {}) for bit in (4, 5)] == [0, 1]
    assert [control_level(f"trim[{bit}]", {"trim": 16}) for bit in (4, 5)] == [1, 0]
    assert control_level("enable", {}) == 1
    assert control_level("probe_pin", {}) is None


def test_only_ports_without_a_source_are_idle():
    assert set(with_taps().idle_ports) - set(PLAIN.idle_ports) == set(ADDED)
    assert "probe_pin" not in replace(with_taps(), wired=("probe_pin",)).idle_ports
    assert not {"bias_tail", "enable", "in_p", "trim[0]"} & set(PLAIN.idle_ports)


def test_idle_ports_leave_the_amplifier_alone(tmp_path):
    front_end = with_taps().with_controls(run=1)
    found = run(bench(front_end, Codes(240, 60), NOMINAL), {"op": "op"}, NOMINAL, tmp_path)["op"]
    for net in ("offset_loop", "position_1", "probe_pin", "bias_unknown"):
        assert found[f"v({net})"][0] == pytest.approx(0, abs=1e-3)
    assert found["v(out_p)"][0] == pytest.approx(found["v(bias_common)"][0], abs=0.05)


def test_a_control_can_be_set():
    netlist = bench(with_taps().with_controls(position=2), Codes(240, 60), NOMINAL)
    assert "ridle_position_1 position_1 vdd_digital" in netlist
