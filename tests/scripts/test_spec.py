import codecs
import json
import re

import jsonschema
import pytest
from ruamel.yaml import YAML

from neuro130.digital.conversion import timing_for
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import PACKAGE_ROOT
from neuro130.scripts.spec import PACKAGED_SPEC, Spec, load_spec, spec_path
from neuro130.scripts.spec import text as spec_text

SAMPLE = """\
# 1.9 µV at 27 °C
chip: {channels: 4}
amplifier:
  input_capacitance: 20 pF
limits:
  amplifier:
    thd_input: 900 µV
"""


@pytest.fixture
def read(tmp_path):
    def read(contents):
        path = tmp_path / "my spec.yaml"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return load_spec(path)

    return read


@pytest.fixture
def faults(read, tmp_path):
    def faults(contents):
        with pytest.raises(InputError) as raised:
            read(contents)
        lines = str(raised.value).splitlines()
        assert all(line.startswith(f"{tmp_path / 'my spec.yaml'}:") for line in lines)
        return [line.partition(".yaml:")[2] for line in lines]

    return faults


@pytest.mark.parametrize("text", ["", "# nothing\n", "---\n", "chip:\nmodes:\nlimits:\n  core:\n"])
def test_an_empty_spec_is_the_default_chip(read, text):
    assert read(text) == Spec()
    assert (Spec().chip.channels, Spec().modes) == (16, DEFAULT_MODES)


def test_the_spec_is_the_named_file_else_the_local_one_else_the_packaged_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert spec_path() == PACKAGED_SPEC and load_spec() == Spec()
    (tmp_path / "flow.yaml").write_text("chip: {channels: 3}")
    assert load_spec().chip.channels == 3
    with pytest.raises(InputError, match="absent.yaml: No such file"):
        load_spec(tmp_path / "absent.yaml")


@pytest.mark.parametrize(
    "saved",
    [
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.encode("utf-16"),
        SAMPLE.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + SAMPLE.encode("utf-16-be"),
        SAMPLE.encode("cp1252"),
        SAMPLE.encode("cp437"),
        SAMPLE.encode("mac_roman"),
        SAMPLE.replace("µ", "μ").encode("shift_jis"),
        SAMPLE.replace("\n", "\r\n"),
        SAMPLE.replace("\n", "\r"),
        SAMPLE.replace("µ", "u"),
        SAMPLE.replace("µ", "μ"),
        SAMPLE.replace("20 pF", "20\xa0pF"),
        *(SAMPLE.replace("20 pF", spelt) for spelt in ("20pF", "20 pf", "20p", "2e-11", "0.02 nF")),
    ],
)
def test_however_it_is_saved_or_spelt_the_chip_is_the_same(read, saved):
    spec = read(saved)
    assert spec.as_judged() == read(SAMPLE).as_judged()
    assert (spec.amplifier.input_capacitance, spec.amplifier_limits.thd_input) == (20e-12, 900e-6)


def test_every_fault_is_reported_at_once_with_its_line_key_and_allowed_values(faults):
    found = faults(
        "chip:\n"
        "  chanels: 4\n"
        "  channels: 0\n"
        "  channels: 2000\n"
        "amplifier:\n"
        "  gain_db: .nan\n"
        "  input_capacitance: 40 kHz\n"
        "adc: {max_bits: 12.5}\n"
        "modes:\n"
        "  eeg: {rate: 501}\n"
        "  spike: {bits: 40}\n"
    )
    expected = (
        r"2: chip.chanels: unknown key; did you mean channels\?",
        r"4: chip.channels: already set on line 3",
        r"4: chip.channels: 2000 is not allowed; allowed: 1 to 1024",
        r"6: amplifier.gain_db: expected a number in dB",
        r"7: amplifier.input_capacitance: expected a number in F",
        r"8: adc.max_bits: .*allowed: 7 to 16",
        r"10: modes.eeg: not possible: .*the nearest rates are|10: modes.eeg: .*at most 500",
        r"11: modes.spike.bits: 40 is not allowed; allowed: 1 to 16",
    )
    assert len(found) == len(expected), found
    for line, pattern in zip(found, expected, strict=True):
        assert re.match(pattern, line), line


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("amplifier: {gain_db: 47}", r"1: amplifier.gain_db: .*26.* to 46"),
        ("amplifier:\n  input_capacitance: 9 pF", r"2: amplifier.input_capacitance: .*10.* to 80"),
        ("amplifier: {topology: bandpas}", r"1: amplifier.topology: .*allowed: bandpass"),
        ("format: 2", r"1: format: 2 is not allowed; allowed: 1"),
        ("chip: {channels: true}", r"chip.channels: .*integer"),
        ("chip: 4", r"1: chip: expected keys"),
        ("- chip", r"1: expected keys"),
        ("chip:\n\tchannels: 4", r"2: not valid YAML.*spaces, not tabs"),
        ("chip: {name: bias}", "none of the chip's own cells"),
        ("chip: {name: 'a;exec rm'}", "letters, digits and underscores"),
        ("modes: {../x: {highpass: 1, lowpass: 2, bits: 7, gain: 1, rate: 16k}}", "letters"),
        ("modes: {mine: {bits: 7}}", r"modes.mine.highpass: Field required"),
        ("modes: {eg: null}", r"modes.eg: expected keys"),
        ("modes: {eeg: {highpass: 200}}", "must lie below lowpass"),
        ("modes: {wideband: {rate: 1k}}", r"its tick is 7.81 µs"),
        ("adc: {max_bits: 8}\nmodes: {eeg: {bits: 12}}", r"2: modes.eeg: .*max_bits is 8"),
        ("limits: {amplifier: {modes: {wide: {nef: 2}}}}", "modes.wide: no such mode"),
        ("tapeout:\n  clk: 20", r"2: tapeout.clk: pad 20 is analog only"),
        ("chip: !!python/object/apply:os.system [ls]", "no YAML tags"),
        ("a: 1\n---\nb: 2", "one YAML document"),
        ("#" * 100_000, "at most 64000 bytes"),
        ("a: " + "[" * 30_000, "nested deeper"),
        ("".join(f"{' ' * n}a:\n" for n in range(200)), "nested deeper"),
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
            "expands to more than",
        ),
        ("a: &a [*a]", "no finished anchor"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_names_its_cause(faults, text, cause):
    assert re.search(cause, faults(text)[0])


def test_modes_are_added_changed_in_part_and_dropped(read):
    example = re.findall(r"```yaml\n(.*?)```", spec_text.reference_page(), re.S)[0]
    modes = read(example).modes
    assert list(modes) == ["wideband", "spike", "lfp", "eeg", "emg"]
    assert (modes["eeg"].lowpass, modes["eeg"].bits, modes["emg"].rate) == (200, 12, 4000)


@pytest.mark.parametrize("max_bits", range(7, 17))
@pytest.mark.parametrize("clock", ["8.192 MHz", "10 MHz", "2.5 MHz"])
def test_default_modes_fit_any_resolution_and_clock(read, max_bits, clock):
    spec = read(f"adc: {{max_bits: {max_bits}}}\nclocks: {{core: {clock}}}")
    for name, mode in spec.modes.items():
        timing = timing_for(mode, spec.digital)
        assert timing.bits == min(max_bits, DEFAULT_MODES[name].bits)
        assert timing.prescale / spec.clocks.core <= spec.adc.longest_tick_s


def test_a_chip_beyond_the_serial_link_is_told_what_would_do(read):
    assert read("").notices == []
    notice = read("chip: {channels: 1024}").notices[0]
    assert re.search(r"In wideband, .* serial clock of 116\.\d+ MHz, or 8 chips", notice)


def test_the_published_limits_hold_the_default_chip_and_a_given_one_holds_any(read):
    assert (read("").core_limits.area_mm2, read("").core_limits.power) == (2.1, 0.9e-3)
    assert read("chip: {channels: 17}").core_limits.area_mm2 is None
    assert read("chip: {channels: 17}\nlimits: {core: {area_mm2: 3}}").core_limits.area_mm2 == 3


def test_a_changed_limit_leaves_the_others_in_force(read):
    spec = read("limits: {converter: {modes: {eeg: {thd: 0.1}}}, amplifier: {thd: 0.1}}")
    modes = spec.converter_limits.modes
    assert (modes["eeg"].thd, modes["eeg"].noise, modes["wideband"].noise_lsb) == (0.1, 2e-6, 0.9)
    assert spec.amplifier_limits.modes["wideband"].noise == 1.94e-6


@pytest.mark.parametrize("name", spec_text.GENERATED)
def test_generated_files_are_current(name):
    text = (PACKAGE_ROOT / name).read_text(encoding="utf-8")
    assert text == spec_text.GENERATED[name](), "run: python -m neuro130.scripts.spec_text"


def uncommented():
    return re.sub(r"(?m)^( +)# ", r"\1", spec_text.commented_spec())


def test_each_commented_key_shows_its_true_default(read):
    assert "\n  gain_db: 40" in uncommented()
    assert read(uncommented()).as_judged() == Spec().as_judged()


def test_the_schema_takes_good_specs_and_refuses_bad_ones():
    schema = json.loads(spec_text.json_schema())
    validator = jsonschema.Draft202012Validator(schema)
    validator.check_schema(schema)
    yaml = YAML(typ="safe")
    for good in (SAMPLE, spec_text.commented_spec(), uncommented(), "modes: {eeg: null}"):
        validator.validate(yaml.load(good))
    for bad in ("chip: {chanels: 4}", "chip: {channels: 0}", "clocks: {core: 1}"):
        assert not validator.is_valid(yaml.load(bad))


def test_init_never_replaces_a_spec(tmp_path):
    path = spec_text.write_starter(tmp_path / "new folder")
    assert load_spec(path) == Spec() and path.with_name("flow.schema.json").is_file()
    path.write_text("mine")
    with pytest.raises(InputError, match="there already"):
        spec_text.write_starter(path.parent)
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("topology", "mode", "noise_v"),
    [("bandpass", "wideband", 1.94e-6), ("folded_cascode", "spike", 3.06e-6)],
)
def test_the_recorded_spec_has_the_limits_that_were_judged(topology, mode, noise_v):
    spec = Spec(amplifier={"topology": topology})
    recorded = spec.as_judged()
    assert recorded["limits"]["amplifier"]["modes"][mode]["noise"] == pytest.approx(noise_v)
    again = Spec.model_validate(recorded)
    assert (again.amplifier_limits, again.core_limits) == (spec.amplifier_limits, spec.core_limits)
