import json
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML
from typer.testing import CliRunner

from neuro130.digital.modes import SECOND_ORDER_MODES
from neuro130.pdk_sky130.caravan import BARE_PADS
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.cli import app
from neuro130.scripts.spec import PACKAGED_SPEC, Spec, load_spec
from neuro130.scripts.spec.text import example_names, write_starter

SECOND = "adc: {architecture: second_order}\n"
OWN_MODE = "modes: {emg: {highpass: 10, lowpass: 500, bits: 14, gain: 1, rate: 2k}}"
RELEASED = Path(__file__).parent / "released" / "flow.yaml"  # as `init` of 87194e2 wrote it


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "flow.yaml").write_text(text, encoding="utf-8")
        return load_spec(tmp_path / "flow.yaml")

    return read


def test_the_architecture_alone_brings_clock_modes_and_limits(read):
    spec = read(SECOND)
    assert (spec.digital.clock, spec.digital.max_bits) == (7.68e6, 14)
    assert spec.modes == SECOND_ORDER_MODES
    assert (spec.core_limits.area_mm2, spec.core_limits.power) == (2.4, 1.2e-3)
    assert spec.converter_limits.of_mode("wideband").noise == 2.15e-6
    assert spec.notices == []
    assert Spec.model_validate(spec.as_judged()).digital == spec.digital
    assert read(SECOND + "clocks: {serial: 12 MHz, core: }").digital.clock == 7.68e6
    assert read(SECOND + "chip: {channels: 17}").core_limits.power is None


@pytest.mark.parametrize("starter", [PACKAGED_SPEC, RELEASED])
def test_it_may_be_typed_into_a_file_that_init_wrote(read, starter):
    text = starter.read_text(encoding="utf-8")
    spec = read(text.replace("\nadc:\n", "\nadc:\n  architecture: second_order\n"))
    assert spec.as_judged() == read(SECOND).as_judged()
    (notice,) = spec.notices
    line = text.splitlines().index("  max_bits: 12") + 2
    assert f":{line}: second_order always gives 14 bits, so adc.max_bits is ignored" in notice


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("adc: {architecture: second_order, max_bits: 16}", "adc.max_bits: 16 is not allowed"),
        ("adc: {architecture: second_order, offset_capacitance: 5p}", "does not apply"),
        (
            SECOND + "clocks: {core: 2 MHz}",
            r"clocks.core: .* 2 MHz clock: it needs [\d.]+ to [\d.]+",
        ),
        (SECOND + "clocks: {core: 10 MHz}", "cannot use a 10 MHz clock"),
        (SECOND + "modes: {lfp: {bits: 11}}", "gives 14 bits, not 11"),
        (SECOND + "modes: {spike: {gain: 4}}", "a gain of 1, not 4"),
        (SECOND + "modes: {spike: {rate: 16k}}", "the nearest rates are 15000 and 30000"),
        (SECOND + "modes: {spike: {rate: 60k}}", "at most 30000 S/s"),
        (SECOND + "modes: {eeg: {rate: 100}}", "at least 117.1875 S/s"),
        (SECOND + "amplifier: {topology: chopper}", "chopper amplifier, which has a clock"),
        (SECOND + "amplifier: {topology: autozero}", "no clock: bandpass, folded_cascode, tele"),
    ],
)
def test_what_it_cannot_do_is_one_clear_fault(read, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(text + "\n" + OWN_MODE * ("modes" not in text))
    assert len(str(refusal.value).splitlines()) == 1


def test_both_ends_of_the_clocks_stated_range_are_taken(read):
    with pytest.raises(InputError) as refusal:
        read(SECOND + "clocks: {core: 2 MHz}")
    ends = str(refusal.value).partition("it needs ")[2].partition(" MHz")[0].split(" to ")
    for megahertz in ends:
        spec = read(SECOND + f"clocks: {{core: {megahertz} MHz}}")
        assert spec.modes["wideband"].rate == pytest.approx(float(megahertz) * 1e6 / 256)
        assert spec.modes["eeg"].rate == pytest.approx(500, rel=0.01)


@pytest.mark.parametrize("topology", ["telescopic", "folded_cascode"])
def test_an_unclocked_amplifier_keeps_its_bands_and_limits(read, topology):
    chosen = f"amplifier: {{topology: {topology}}}\n"
    first, second = read(chosen), read(chosen + SECOND)
    assert list(second.modes) == list(first.modes)
    for name, mode in second.modes.items():
        assert (mode.highpass, mode.lowpass) == (
            first.modes[name].highpass,
            first.modes[name].lowpass,
        )
        assert (mode.bits, mode.rate) == (14, SECOND_ORDER_MODES[name].rate)
    assert second.limits_in_force.amplifier == first.limits_in_force.amplifier
    assert second.converter_limits.corner_noise is None
    assert any("only behind bandpass" in n and "corner_noise" in n for n in second.notices)
    own = read(chosen + SECOND + "limits: {converter: {corner_noise: 20 uV}}")
    assert own.converter_limits.corner_noise == 20e-6


def test_notices_count_every_conversion_as_a_frame(read):
    def notices(text, word):
        return [notice for notice in read(SECOND + text).notices if word in notice]

    assert notices("chip: {channels: 30}", "serial link") == []
    full = notices("chip: {channels: 31}", "serial link")
    assert len(full) == 5 and not any("a lower rate" in notice for notice in full)
    assert all("16.44 MHz, or 2 chips of up to 30 channels" in notice for notice in full)
    (aliased,) = notices("modes: {emg: {highpass: 10, lowpass: 2k, rate: 2k}}", "aliasing")
    assert "from 1000 Hz up. The mean of 15 conversions only weakens" in aliased


@pytest.mark.parametrize("name", example_names())
def test_each_example_is_a_chip_that_the_frame_takes(tmp_path, name):
    result = CliRunner().invoke(app, ["init", str(tmp_path), "--example", name])
    assert result.exit_code == 0
    spec, text = load_spec(tmp_path / "flow.yaml"), (tmp_path / "flow.yaml").read_text()
    assert spec.chip.name == name and spec.notices == [] and spec.core_limits.power
    assert text.startswith("# yaml-language-server: $schema=flow.schema.json\n")
    schema = json.loads((tmp_path / "flow.schema.json").read_text())
    jsonschema.validate(YAML(typ="safe").load(text), schema)


def test_the_spike_example_fills_the_bare_pads(tmp_path):
    spec = load_spec(write_starter(tmp_path, "spikes_and_lfp"))
    assert sorted([*spec.tapeout.electrodes, spec.tapeout.reference]) == sorted(BARE_PADS)
    assert spec.chip.channels == len(BARE_PADS) - 1


@pytest.mark.parametrize("name", ["", "ecog", "../flow"])
def test_an_unknown_example_writes_nothing(tmp_path, name):
    with pytest.raises(InputError, match="there are eeg, spikes_and_lfp"):
        write_starter(tmp_path / "chip", name)
    assert not (tmp_path / "chip").exists()
