import cmath
import json
import math

import jsonschema
import pytest

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.spec import Spec, load_spec
from neuro130.scripts.spec.electrode import ElectrodeSection
from neuro130.scripts.spec.text import json_schema
from neuro130.verification.amplifiers.electrodes import ELECTRODES, MICROELECTRODE, Electrode


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "flow.yaml").write_text(text, encoding="utf-8")
        return load_spec(tmp_path / "flow.yaml")

    return read


def impedance_at_1_khz(electrode):
    farads, parallel, series = electrode
    return series + 1 / (1 / parallel + 2j * math.pi * 1e3 * farads)


@pytest.mark.parametrize(
    "text", ["500k", "500K", " 500 kOhm", "500 kohms", "500k\u03a9", "500 k\u2126", "0.5meg", "5e5"]
)
def test_an_impedance_is_met_at_1_khz_in_any_spelling(text):
    section = ElectrodeSection(name="nex100_in_vivo", reference_area=20).chosen(text)
    assert abs(impedance_at_1_khz(section.circuit)) == pytest.approx(500e3, rel=1e-4)
    assert (section.label, section.reference_area) == ("500 kΩ", 20)


def test_a_megohm_is_the_built_in_microelectrode():
    assert ElectrodeSection().chosen("1M").circuit == pytest.approx(MICROELECTRODE, rel=0.01)


def test_each_way_to_describe_one(read):
    assert Spec().electrode.circuit == read("electrode:").electrode.circuit
    assert Spec().electrode.circuit == ELECTRODES["medtronic_3387"]
    assert read("electrode: ms306_in_vivo").electrode.circuit == ELECTRODES["ms306_in_vivo"]
    assert read("electrode: 20000").electrode == read("electrode: {impedance: 20k}").electrode
    found = read("electrode: {impedance: 20k, phase_degrees: -30}").electrode.circuit
    assert cmath.polar(impedance_at_1_khz(found)) == pytest.approx((20e3, -math.pi / 6), rel=1e-4)
    own = read("electrode: {series_resistance: 2k, capacitance: 5 nF, parallel_resistance: 3M}")
    assert own.electrode.circuit == Electrode(5e-9, 3e6, 2e3)
    assert Spec.model_validate(own.as_judged()).electrode == own.electrode
    assert not own.departures


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("utah", "expected an impedance such as 500k, or one of nex100_in_vivo"),
        ("1m", "allowed: 10 Ohm to 100 MOhm"),
        ("{impedance: 5 pF}", "expected a number in Ohm"),
        ("{impedance: 1M, name: nex100_in_vivo}", "impedance: name describes the electrode"),
        ("{impedance: 1M, capacitance: 1n}", "capacitance: impedance describes"),
        ("{capacitance: 1n}", "capacitance: it needs series_resistance too"),
        ("{phase_degrees: -60}", "it needs impedance too"),
        ("{impedance: 1M, phase_degrees: 60}", "allowed: -89 to -1"),
        ("[1M]", "expected keys"),
        ("true", "expected a number"),
    ],
)
def test_a_bad_electrode_is_refused_with_its_line(read, text, cause):
    with pytest.raises(InputError, match=f"flow.yaml:2: electrode.*{cause}"):
        read(f"format: 1\nelectrode: {text}")


@pytest.mark.parametrize("text", ["", "-5k", "500 kHz", "nan", "none"])
def test_a_bad_flag_is_refused(text):
    with pytest.raises(InputError, match=f"--electrode {text}: "):
        ElectrodeSection().chosen(text)


def test_the_flag_may_leave_the_electrode_out_or_keep_the_specs():
    section = ElectrodeSection(impedance=1e5)
    assert (section.chosen_or_none("none"), section.chosen_or_none(None)) == (None, section)


def test_the_schema_takes_the_short_forms():
    for given in ("500k", 5e5, {"impedance": "500 kOhm"}, None):
        jsonschema.validate({"electrode": given}, json.loads(json_schema()))


def test_capacitors_can_be_kept_off_transistors(read):
    assert any(design.plan.stacked for design in Spec().designs.values())
    spec = read("chip: {capacitors_over_transistors: false}")
    assert not any(design.plan.stacked for design in spec.designs.values())


def test_changes_act_as_if_typed(tmp_path):
    (path := tmp_path / "flow.yaml").write_text("electrode: ms306_in_vivo\nchip: {channels: 4}")
    changes = {"electrode.impedance": "2 MΩ", "modes.lfp.rate": "500", "modes.eeg": "null"}
    spec = load_spec(path, changes | {"chip.name": "mine", "amplifier.gain_db": ""})
    assert (spec.electrode.label, spec.modes["lfp"].rate) == ("2 MΩ", 500)
    assert (spec.chip.channels, spec.chip.name, "eeg" in spec.modes) == (4, "mine", False)
    assert load_spec(path, {"electrode.reference_area": "9"}).electrode.name == "ms306_in_vivo"
    for key, text, cause in (
        ("chip.chanels", "3", "chip.chanels: unknown key"),
        ("chip.channels", "0", "chip.channels: 0 is not allowed"),
        ("chip.channels", "[3", "not one YAML value"),
        ("chip.channels", "3\nformat: 2", "not one YAML value"),
        ("chip..channels", "3", "is no key"),
    ):
        with pytest.raises(InputError, match=cause):
            load_spec(path, {key: text})
