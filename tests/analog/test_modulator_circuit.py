import re
from dataclasses import replace

import pytest
from pydantic import ValidationError

from neuro130.analog.converters.first_order import ModulatorParameters, modulator
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.pdk_sky130.circuit import Capacitor, Instance, Resistor
from neuro130.verification.converters.first_order.schedule import Schedule

CIRCUIT = modulator(ModulatorParameters())


def test_it_is_flat_and_has_the_ports_of_the_logic():
    assert not any(isinstance(part, Instance) for part in CIRCUIT.parts)
    analog = {"in_p", "in_n", "vdda", "vssa", "bias_reference"}
    logic = {"enable", *(port.name for port in DigitalParameters().converter.modulator_ports)}
    assert set(CIRCUIT.ports) == analog | logic


def test_no_net_dangles():
    ends = [net for part in CIRCUIT.parts for net in part.nets] + list(CIRCUIT.ports)
    assert [net for net in CIRCUIT.nets if ends.count(net) < 2] == []


def test_the_halves_have_the_same_sizes():
    halves = [part for part in CIRCUIT.parts if re.search("_p$", part.name)]
    assert len(halves) > 20
    for part in halves:
        twin = CIRCUIT.part(part.name[:-1] + "n")
        wiring = ("inner", "outer") if isinstance(part, Capacitor) else "dgsb"
        assert replace(twin, **{key: getattr(part, key) for key in ("name", *wiring)}) == part


def test_the_full_scale_is_a_ratio_of_equal_strips():
    strips = {(p.model, p.l_um, p.w_um) for p in CIRCUIT.parts if isinstance(p, Resistor)}
    assert len(strips) == 1


@pytest.mark.parametrize("farads", [3e-12, 7.1e-12, 7.3e-12, 12e-12])
def test_any_capacitance_fits_the_largest_unit(farads):
    circuit = modulator(
        ModulatorParameters(integrator_capacitance=farads, offset_capacitance=farads)
    )
    for part in circuit.parts:
        if isinstance(part, Capacitor):
            assert part.side_um <= 30
            assert part.units * part.side_um**2 * 4e-15 == pytest.approx(farads, rel=0.01, abs=0)


def test_the_longest_tick_covers_the_default_modes_and_grows_with_the_integrator():
    ticks = [Schedule.of(mode, DigitalParameters()).tick_s for mode in DEFAULT_MODES.values()]
    default, large = ModulatorParameters(), ModulatorParameters(integrator_capacitance="12 pF")
    assert max(ticks) < default.longest_tick_s < large.longest_tick_s / 2


def test_a_capacitance_out_of_range_is_refused():
    with pytest.raises(ValidationError, match="integrator_capacitance"):
        ModulatorParameters(integrator_capacitance="1 pF")
