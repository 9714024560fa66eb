"""The circuits of the other topologies over their ranges, and how the spec selects them."""

import itertools

import pytest
from pydantic import ValidationError

from neuro130.analog.amplifiers.folded_cascode import CURRENT_RATIO
from neuro130.analog.parameters import AmplifierParameters
from neuro130.analog.parts import mim_farads
from neuro130.pdk_sky130.circuit import Capacitor, Fet
from neuro130.scripts.catalog import Amplifier, Registry
from neuro130.scripts.spec import Spec

AMPLIFIERS = Registry(Amplifier)


def amplifier_circuit(parameters):
    return AMPLIFIERS[parameters.topology].circuit(parameters)


def _values(kind):
    return ((getattr(kind(), key), *kind.span(key)) for key in ("gain_db", "input_capacitance"))


OTHERS = [name for name in AMPLIFIERS.names if name != "bandpass"]
EXTREMES = [
    AmplifierParameters(topology=name, gain_db=gain_db, input_capacitance=farads)
    for name in OTHERS
    for gain_db, farads in itertools.product(*_values(AMPLIFIERS[name].parameters))
]


@pytest.mark.parametrize("name", OTHERS)
def test_one_line_selects_a_topology_with_its_defaults_and_its_papers_modes(name):
    spec = Spec.model_validate({"amplifier": {"topology": name}})
    assert spec.amplifier.gain_db == AMPLIFIERS[name].parameters().gain_db
    assert list(spec.modes) == list(AMPLIFIERS[name].paper)
    for mode, paper in AMPLIFIERS[name].paper.items():
        limits = spec.amplifier_limits.of_mode(mode)
        assert limits.noise == pytest.approx(paper.noise / 1e6)
        # That mode spends current to reach its paper's noise.
        if (name, mode) != ("chopper", "low_noise"):
            assert limits.power == pytest.approx(paper.power / 1e6)
    assert AmplifierParameters(**spec.amplifier.model_dump()) == spec.amplifier


def test_a_key_of_another_topology_is_refused_by_name():
    with pytest.raises(ValidationError, match="input_pmos_width_um does not apply to .*telescopic"):
        Spec(amplifier={"topology": "telescopic", "bandpass": {"input_pmos_width_um": 2000}})


def test_a_gain_is_held_to_its_own_topologys_range():
    with pytest.raises(ValidationError, match="telescopic takes 14 dB to 26 dB"):
        AmplifierParameters(topology="telescopic", gain_db=40)


@pytest.mark.parametrize("parameters", EXTREMES)
def test_every_device_can_be_drawn_and_no_net_dangles(parameters):
    circuit = amplifier_circuit(parameters)
    for part in circuit.parts:
        if isinstance(part, Fet):
            assert 0.42 <= part.w_um <= 25 and part.l_um <= 20 and part.fingers >= 1, part
        elif isinstance(part, Capacitor):
            assert 2 <= part.side_um <= 30 and part.units >= 1, part
    for net in set(circuit.nets) - set(circuit.ports):
        assert sum(net in part.nets for part in circuit.parts) > 1, net


def test_the_telescopic_has_the_published_capacitors():
    circuit = amplifier_circuit(AmplifierParameters(topology="telescopic"))
    parts = circuit.part("input_capacitor_p"), circuit.part("feedback_capacitor_p")
    farads = [part.units * mim_farads(part.side_um) for part in parts]
    assert farads == pytest.approx([45e-12, 4.5e-12], rel=0.002)


def test_the_folded_mirrors_legs_drop_the_same_voltage_in_both_bands():
    circuit = amplifier_circuit(AmplifierParameters(topology="folded_cascode"))
    ratio = circuit.part("sink_p").fingers / circuit.part("sink_diode").fingers
    assert ratio == CURRENT_RATIO + 1
    for name in ("degeneration", "narrow_degeneration"):
        assert circuit.part(f"{name}_diode").segments == ratio * circuit.part(f"{name}_p").segments
