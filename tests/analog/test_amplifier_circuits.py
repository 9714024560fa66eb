import random

import pytest
from pydantic import ValidationError

from neuro130.analog.bias.generator import BiasParameters, bias_generator, bias_starting_voltages
from neuro130.analog.converters.brokaw_reference import BrokawReference
from neuro130.analog.parameters import AmplifierParameters
from neuro130.analog.parts import mim_farads
from neuro130.pdk_sky130.circuit import Capacitor, Fet
from neuro130.scripts.catalog import Amplifier, Registry

AMPLIFIERS = Registry(Amplifier)


def amplifier_circuit(parameters):
    return AMPLIFIERS[parameters.topology].circuit(parameters)


_random = random.Random(0)
SPECS = [(gain, farads) for gain in (26, 40, 46) for farads in (10e-12, 40e-12, 80e-12)]
SPECS += [(_random.uniform(26, 46), _random.uniform(10e-12, 80e-12)) for _ in range(30)]
each_spec = pytest.mark.parametrize(
    "parameters", [AmplifierParameters(gain_db=g, input_capacitance=c) for g, c in SPECS]
)


def farads(capacitor):
    return capacitor.units * mim_farads(capacitor.side_um)


def on_grid(um):
    return abs(um * 100 - round(um * 100)) < 1e-6


@each_spec
def test_equal_units_give_the_gain_and_the_input_capacitance(parameters):
    circuit = amplifier_circuit(parameters)
    given, feedback = circuit.part("input_capacitor_p"), circuit.part("feedback_capacitor_p")
    assert given.side_um == feedback.side_um
    assert farads(given) == pytest.approx(parameters.input_capacitance, rel=0.01)
    # The ratio is a little high, for the stray capacitance across the feedback.
    assert 0.98 < given.units / feedback.units / parameters.gain < 1.1


@each_spec
def test_every_device_can_be_drawn_and_has_a_model(parameters):
    for part in amplifier_circuit(parameters).parts:
        if isinstance(part, Fet):
            assert 0.42 <= part.w_um <= 25 and 0.35 <= part.l_um <= 20 and part.fingers >= 1, part
            assert on_grid(part.w_um) and on_grid(part.l_um), part
        else:
            assert isinstance(part, Capacitor) and 2 <= part.side_um <= 30, part
            assert on_grid(part.side_um), part


@each_spec
def test_the_halves_are_equal_and_no_net_dangles(parameters):
    circuit = amplifier_circuit(parameters)
    for part in circuit.parts:
        if part.name.endswith("_p"):
            twin = circuit.part(part.name[:-1] + "n")
            swap = {"_p": "_n", "_n": "_p"}
            assert twin.nets == tuple(net[:-2] + swap.get(net[-2:], net[-2:]) for net in part.nets)
    for net in set(circuit.nets) - set(circuit.ports):
        assert sum(net in part.nets for part in circuit.parts) > 1, net


@pytest.mark.parametrize("name", AMPLIFIERS.names)
def test_the_bias_generator_has_each_line_and_the_hints_name_real_nets(name):
    amplifier = amplifier_circuit(AmplifierParameters(topology=name))
    bias, hints = bias_generator(BiasParameters(), BrokawReference()), AMPLIFIERS[name].hints
    assert {port for port in amplifier.ports if port.startswith("bias_")} <= set(bias.ports)
    assert {*hints.starting_voltages, *hints.summing_nodes} <= set(amplifier.nets)
    assert set(bias_starting_voltages(1.8, BrokawReference())) <= set(bias.nets)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("gain_db", 25.9, "26 dB to 46 dB"),
        ("gain_db", "46.1 dB", "26 dB to 46 dB"),
        ("input_capacitance", "9 pF", "10 pF to 80 pF"),
        ("input_capacitance", 40, "10 pF to 80 pF"),
    ],
)
def test_a_value_out_of_range_is_refused_by_its_key(key, value, message):
    with pytest.raises(ValidationError, match=message) as refusal:
        AmplifierParameters(**{key: value})
    assert [error["loc"] for error in refusal.value.errors()] == [(key,)]
