"""Blanks, nulls and slips in a spec: nothing is dropped or misread without a word."""

import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neuro130.analog.amplifiers.bandpass import BandpassSizes
from neuro130.digital.sources import own_modules
from neuro130.layout.analog.drawable import drawable_devices
from neuro130.layout.frames.caravan.framed import PROTECTION
from neuro130.layout.frames.caravan.pinout import MOST_CHANNELS
from neuro130.layout.frames.caravan.protection import TIE
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.catalog import Amplifier, Registry
from neuro130.scripts.engine.fingerprint import Fingerprint
from neuro130.scripts.spec import Spec, load_spec
from neuro130.scripts.spec import text as spec_text
from neuro130.scripts.spec.file import bounds_of
from neuro130.scripts.spec.limits import all_limits
from neuro130.scripts.spec.sections import Clocks

AMPLIFIERS = Registry(Amplifier)


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text):
        Path("s.yaml").write_text(text, encoding="utf-8")
        return load_spec(Path("s.yaml"))

    return read


def test_every_key_left_blank_keeps_its_default(read):
    blank = re.sub(
        r"(?m)^( *)(?:# )?(\w+:).*$", r"\1\2", spec_text.commented_spec().split("\n\n", 1)[1]
    )
    assert "\n    cmrr:\n" in blank and "\n  wideband:\n" in blank
    assert read(blank).as_judged() == Spec().as_judged() and read(blank).notices == []
    assert read("modes: {eeg: {bits: , lowpass: 100}}").modes["eeg"].bits == 12
    with pytest.raises(InputError, match="s.yaml:2: chip.chanels: unknown key"):
        read("chip:\n  chanels:\n")
    with pytest.raises(InputError, match="modes.emg.rate: Field required"):
        read("modes:\n  emg:\n")


def test_a_spec_with_every_key_of_the_first_release_keeps_its_own_sizes_and_is_told():
    spec = load_spec(Path(__file__).with_name("released") / "every_key.yaml")
    sizes = spec.amplifier.bandpass
    assert (sizes.input_pmos_width_um, sizes.compensation_capacitance) == (3200, 43.4e-12)
    assert spec.as_judged() == Spec(amplifier={"bandpass": dict(sizes)}).as_judged()
    (notice,) = spec.notices
    assert "changes amplifier" in notice and "limits.core.area_mm2" in notice


@pytest.mark.parametrize("null", ["null", "~", "NULL"])
def test_a_written_null_removes_and_the_run_says_so(read, null):
    spec = read(f"modes:\n  eeg: {null}\nlimits:\n  amplifier:\n    psrr: {null}\n")
    assert "eeg" not in spec.modes and spec.amplifier_limits.psrr is None
    mode, limit = spec.notices
    assert re.match(r"s.yaml:2: The mode eeg is removed.*limits.converter.modes.eeg.noise", mode)
    assert re.match(r"s.yaml:5: Off.*null.*limits.amplifier.psrr", limit)


def test_a_null_turns_off_all_of_a_modes_limits_or_says_that_it_cannot(read):
    spec = read("limits: {amplifier: {modes: {eeg: null}}, converter: {modes: {lfp: null}}}")
    off = {"amplifier.modes.eeg.noise", "amplifier.modes.eeg.power", "amplifier.modes.eeg.nef"}
    named = set(re.findall(r"limits\.([\w.]*\w)", " ".join(spec.notices)))
    assert named == {*off, "converter.modes.lfp.thd"}
    with pytest.raises(InputError, match="limits.amplifier.thd: it cannot be null"):
        read("limits: {amplifier: {thd: null}}")


@pytest.mark.parametrize(
    "changes",
    [
        *({"amplifier": {"topology": name}} for name in AMPLIFIERS.names if name != "bandpass"),
        {"chip": {"channels": 17}},
        {"adc": {"max_bits": 10}},
        {"clocks": {"core": "10 MHz"}},
    ],
)
def test_a_limit_of_the_default_chip_that_another_lacks_is_named(changes):
    spec = Spec(**changes)
    usual = {each.name for each in all_limits(Spec()) if not each.off}
    lost = usual & {each.name for each in all_limits(spec) if each.off}
    assert "limits.core.power" in lost
    assert lost == set(re.findall(r"limits\.[\w.]*\w", " ".join(spec.notices)))


def test_the_serial_clock_changes_no_limit(read):
    assert read("clocks: {serial: 12 MHz}").limits_in_force == Spec().limits_in_force


def test_a_limit_that_nothing_would_judge_is_named_by_line_and_not_recorded(read):
    spec = read("limits:\n  amplifier:\n    hum_suppression: 30\n")
    assert re.match(r"s.yaml:3: limits.amplifier.hum_suppression is off.*autozero", *spec.notices)
    assert spec.as_judged()["limits"]["amplifier"]["hum_suppression"] is None
    spec = read("amplifier: {topology: chopper}\nlimits: {amplifier: {common_artifact: null}}")
    assert spec.as_judged()["limits"]["amplifier"]["intermodulation"] is None
    assert any(re.search("needs common_artifact.*intermodulation", each) for each in spec.notices)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("limits: {converter: {power: 20}}", "limits.converter.power is read as 20 W"),
        ("limits: {amplifier: {modes: {spike: {noise: 2.5 mV}}}}", "noise is read as 2.5 mV"),
        ("limits: {core: {power: 1 MW}}", "is read as 1 MW"),
        ("limits: {amplifier: {thd: 0.5}}", "thd is read as 0.5,"),
        ("limits: {amplifier: {crosstalk: 70}}", "crosstalk is read as 70 dB"),
        ("limits: {amplifier: {area_mm2: 60000}}", "area_mm2 is read as 60000"),
        ("limits: {converter: {spot_error: 1}}", "only by `signoff --full`"),
        ("modes: {lfp: {highpass: 60}}", "lfp.thd cannot be measured"),
        ("modes: {lfp: {lowpass: 600}}", "In lfp, .*aliasing"),
        ("modes: {emg: {highpass: 9, lowpass: 1k, bits: 9, gain: 2, rate: 4k}}", "no noise limit"),
    ],
)
def test_a_likely_slip_gets_one_notice_with_its_line(read, text, notice):
    assert re.match(f"s.yaml:2: .*{notice}", *read(f"format: 1\n{text}").notices)


def test_a_sensible_limit_gets_no_notice(read):
    assert read("limits: {core: {power: 0.8 mW}, amplifier: {cmrr: 90, thd: 0.001}}").notices == []


def test_more_channels_than_the_frame_has_pads_are_told():
    assert f"pads for {MOST_CHANNELS} " in Spec(chip={"channels": MOST_CHANNELS + 1}).notices[0]
    fits = Spec(chip={"channels": len(Spec().tapeout.electrodes)})
    assert not any("will refuse" in notice for notice in fits.notices)


def test_specs_that_differ_in_a_limit_in_force_differ_in_their_keys():
    plain = {"amplifier": {"topology": "telescopic"}}
    given = Spec(**plain, limits={"amplifier": {"thd": 0.005}})  # the class's own default
    assert given.amplifier_limits != Spec(**plain).amplifier_limits
    assert Fingerprint().of(given) != Fingerprint().of(Spec(**plain))


@pytest.mark.parametrize(
    ("section", "given", "cut"),
    [
        ("amplifier", {"mismatch_runs": 199}, "mismatch_runs is 199, not 200"),
        ("converter", {"mismatch_runs": 2}, "mismatch_runs is 2, not 40"),
        ("amplifier", {"processes": ["tt", "ss", "ff", "ff", "ff"]}, "processes lacks sf, fs"),
        ("amplifier", {"supplies": [1.7, 1.8, 2.0]}, "supplies does not reach 1.62"),
        ("amplifier", {"temperatures": [37]}, "temperatures does not reach 20 or 50"),
        ("amplifier", {"mismatch_runs": 201, "temperatures": [85, 0], "supplies": [2, 1.62]}, ""),
    ],
)
def test_a_signoff_that_covers_less_than_the_default_is_told(section, given, cut):
    told = [each for each in Spec(limits={section: given}).notices if "reduced" in each]
    assert told == [f"The sign-off is reduced: limits.{section}.{cut}."] * bool(cut)


def test_a_mode_that_the_amplifiers_clock_cannot_serve_is_refused(read):
    assert read("amplifier: {topology: autozero}\nmodes: {spike: {bits: 10, rate: 4k}}")
    with pytest.raises(InputError, match="s.yaml:2: modes.spike: .*two or more conversions"):
        read("amplifier: {topology: autozero}\nmodes: {spike: {bits: 11, rate: 2k}}")


@pytest.mark.parametrize("picofarads", [3, 4, 12])
def test_the_slowest_clock_is_the_one_that_the_message_and_the_docs_give(read, picofarads):
    def chip(clock):
        return read(f"adc: {{integrator_capacitance: {picofarads}p}}\nclocks: {{core: {clock}}}")

    with pytest.raises(InputError, match="^s.yaml:2: clocks.core: [^\n]*$") as raised:
        chip("403.39k" if picofarads < 12 else "400k")
    slowest = chip(re.search(r"(?:is|allowed:) ([\d.]+ .Hz)", str(raised.value))[1]).clocks.core
    with pytest.raises(InputError):
        chip(slowest - 10)
    field = Clocks.model_fields["core"]
    stated = re.search(
        rf"([\d.]+) MHz at (?:the default )?{picofarads} pF", spec_text.meaning(field)
    )
    assert 0 <= (float(stated[1]) * 1e6 if stated else bounds_of(field)["ge"]) - slowest < 1e3


@pytest.mark.parametrize("name", ["digital_core", PROTECTION, TIE, *sorted(own_modules())])
def test_a_name_that_the_shuttle_project_has_already_is_refused(read, name):
    with pytest.raises(InputError, match="chip.name: .*own cells or modules"):
        read(f"chip: {{name: {name}}}")


@settings(max_examples=40)
@given(st.data())
def test_any_sizes_that_the_spec_takes_can_be_drawn(data):
    def between(least, most):
        return data.draw(st.floats(least, most))

    topology = data.draw(st.sampled_from(AMPLIFIERS.names))
    span = AMPLIFIERS[topology].parameters.span
    amplifier = {key: between(*span(key)) for key in ("gain_db", "input_capacitance")}
    if topology == "bandpass":
        sizes = {n: between(*bounds_of(f).values()) for n, f in BandpassSizes.model_fields.items()}
        lengths = {n: round(um * 200) / 200 for n, um in sizes.items() if "length" in n}
        amplifier["bandpass"] = sizes | lengths
    adc = {
        "integrator_capacitance": between(3e-12, 12e-12),
        "offset_capacitance": between(2e-12, 12e-12),
    }
    bias = {"decoupling": between(1e-12, 20e-12)}
    spec = Spec(amplifier={"topology": topology, **amplifier}, adc=adc, bias=bias)
    for circuit, plan in spec.designs.values():
        assert len(drawable_devices(circuit, plan)) == len(circuit.parts)


def test_a_length_off_the_grid_is_refused_at_once(read):
    with pytest.raises(InputError, match="input_nmos_length_um: .*5 nm grid, such as 0.715"):
        read("amplifier: {bandpass: {input_nmos_length_um: 0.714}}")


def test_init_replaces_its_own_schema_and_no_other(tmp_path):
    spec_text.write_starter(tmp_path).unlink()
    spec_text.write_starter(tmp_path).unlink()
    (tmp_path / "flow.schema.json").write_text("mine")
    with pytest.raises(InputError, match="flow.schema.json is there already"):
        spec_text.write_starter(tmp_path)
    assert (tmp_path / "flow.schema.json").read_text() == "mine"
    assert not (tmp_path / "flow.yaml").exists()
