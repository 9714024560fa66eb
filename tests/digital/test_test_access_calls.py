"""The driver's test access on an emulated chip. `verify` runs the same calls on the RTL."""

import cmath
import copy
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from neuro130.analog.bias import generator
from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.conversion import fit_mode
from neuro130.digital.decoder import Samples, decode
from neuro130.digital.design import DigitalParameters
from neuro130.digital.driver import Chip, LinkError
from neuro130.digital.second_order import SECOND_ORDER
from neuro130.digital.testing import calibrate, impedance
from neuro130.digital.tuning import Tuning
from neuro130.pdk_sky130.caravan_pads import BOARD_STRAY_F
from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.benches.converters import benches_of
from neuro130.verification.host_calls.die import LINES_V, Die, made_up_tuning
from neuro130.verification.host_calls.emulator import Emulator

FIRST = DigitalParameters(channels=4)
SECOND = DigitalParameters(channels=4, max_bits=14, clock=7.68e6, converter=SECOND_ORDER)
SMALL = DigitalParameters(channels=4, max_bits=7)
both = pytest.mark.parametrize("digital", [FIRST, SECOND], ids=["first", "second"])
ENDS = [cmath.rect(50e3, -0.8), 50e3, cmath.rect(5e6, -1.45), 5e6]


def made(digital=FIRST, transport=lambda own: own, **die):
    usual = benches_of(digital.converter).modes
    tuning = made_up_tuning(digital, {name: fit_mode(m, digital) for name, m in usual.items()})
    emulator = Emulator(digital, Die(tuning, digital.channels, **die))
    return Chip(transport(emulator.transport), tuning), emulator


def recording(*arguments, **die):
    chip, emulator = made(*arguments, **die)
    chip.configure("spike")
    chip.write(enable=[0, 1, 2], trim=20, driven_ground=1, test_signal=[1], run=1)
    return chip, emulator, copy.deepcopy(emulator.fields)


def blocks(report):
    return [(fault.block, fault.channel) for fault in report.faults]


def test_the_constants_that_the_driver_repeats():
    assert (calibrate.TRIM_BASE, impedance.STRAY_F) == (generator.TRIM_BASE, BOARD_STRAY_F)


@pytest.mark.parametrize("digital", [FIRST, SECOND, SMALL], ids=["first", "second", "7 bits"])
def test_a_die_within_its_spread_passes_and_is_left_as_it_was(digital):
    spread = {"amplifier_gains": {0: 1.1}, "corners": {1: 0.85}, "offsets_uv": {2: 600}}
    chip, emulator, before = recording(digital, bias=1.3, reference=0.88, **spread)
    report = chip.self_test(emulator.link)
    assert report and str(report) == "The self-test passed"
    assert emulator.fields == before


@pytest.mark.parametrize(("clock", "named"), [(None, {"reference"}), (AmplifierClock(25e3), set())])
def test_choppers_are_driven_one_at_a_time_since_each_loads_the_ladder(clock, named):
    chip, emulator = made(drive_load=0.1)
    chip = Chip(emulator.transport, replace(chip.tuning, amplifier_clock=clock))
    assert {fault.block for fault in chip.self_test(emulator.link).faults} >= named
    assert bool(chip.self_test(emulator.link)) == (not named)


@both
@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"amplifier_gains": {2: 0}}, [("amplifier", 2)]),
        ({"amplifier_gains": {1: 0.6}}, [("amplifier", 1)]),
        ({"offsets_uv": {0: 6000}}, [("amplifier", 0)]),
        ({"corners": {3: 0.5}}, [("amplifier", 3)]),
        ({"converter_gains": {1: 0}}, [("converter", 1)]),
        ({"converter_gains": {3: 1.2}}, [("converter", 3)]),
        ({"bias": 0}, [("bias", None)]),
        ({"bias": 0.4}, [("bias", None)]),
        ({"tail": 0}, [("bias", None)]),
        ({"reference": 1.4}, [("reference", None)]),
        ({"reference": 0.7}, [("reference", None)]),
        ({"ladder": 0}, [("test access", None)]),
        (
            {"converter_gains": {0: 0}, "amplifier_gains": {3: 0}},
            [("converter", 0), ("amplifier", 3)],
        ),
    ],
)
def test_self_test_names_the_planted_block(digital, fault, named):
    chip, emulator = made(digital, **fault)
    report = chip.self_test(emulator.link)
    assert not report and blocks(report) == named, str(report)


def test_a_stuck_link_is_located_and_hides_only_the_later_channels():
    chip, emulator = made(amplifier_gains={0: 0})
    emulator.stuck_link = 2
    report = chip.self_test(emulator.link)
    assert blocks(report) == [("readout chain", 2), ("amplifier", 0)]
    assert "Not tested: the analog side of channels [2, 3]" in str(report)


@pytest.mark.parametrize(("address", "block"), [(0x06, "registers"), (0x3A, "control chain")])
def test_a_write_that_is_lost_names_its_path(address, block):
    def deaf(own):
        return lambda sent: own(bytes([address]) + sent[1:] if sent[0] & 0x7F == address else sent)

    chip, emulator = made(transport=deaf)
    assert blocks(chip.self_test(emulator.link)) == [(block, None)]


@pytest.mark.parametrize(
    ("spoil", "evidence"),
    [
        (lambda data: bytes(len(data)), "stayed low"),
        (lambda data: b"", "stayed low"),
        (lambda data: bytes(255 - byte for byte in data), "not silent"),
        (lambda data: data[:400] + b"\xff" + data[401:], "came damaged"),
    ],
)
def test_a_bad_serial_link_is_named_and_the_chip_is_restored(spoil, evidence):
    chip, emulator, before = recording()
    link = replace(emulator.link, read=lambda: spoil(emulator.read()), patience_s=0.2)
    report = chip.self_test(link)
    assert blocks(report) == [("serial link", None)] and evidence in str(report)
    assert emulator.fields == before


@pytest.mark.parametrize("digital", [FIRST, SECOND, SMALL], ids=["first", "second", "7 bits"])
@pytest.mark.parametrize("every", [1, 3])
def test_impedance_at_both_ends_of_the_range_also_on_a_slow_link(digital, every):
    die = {"electrodes_ohms": dict(enumerate(ENDS)), "supply_v": 1.7, "reference": 1.1}
    chip, emulator, before = recording(digital, amplifier_gains={1: 0.9}, **die)
    emulator.every = every
    found = chip.measure_impedance(emulator.link)
    assert [abs(found[k].ohms / ohms - 1) < 0.05 for k, ohms in enumerate(ENDS)] == [True] * 4, (
        found
    )
    assert found[0].phase_degrees == pytest.approx(math.degrees(-0.8), abs=3)
    assert found[0].frequency_hz == pytest.approx(1000, rel=0.005)
    assert emulator.fields == before


def test_a_wrong_stray_shows_and_a_dead_channel_gives_no_number():
    chip, emulator = made(electrodes_ohms={0: -5e6j}, stray_farads=12e-12, amplifier_gains={1: 0})
    with pytest.warns(UserWarning, match="channel 1 does not pass"):
        usual = chip.measure_impedance(emulator.link, [0, 1])
    told = chip.measure_impedance(emulator.link, 0, stray_farads=12e-12)
    assert usual[0].magnitude_ohms < 4.3e6 and math.isnan(usual[1].magnitude_ohms)
    assert told[0].magnitude_ohms == pytest.approx(5e6, rel=0.02)


def test_older_frames_are_not_measured_and_none_of_the_test_s_is_left_as_data():
    chip, emulator = made(electrodes_ohms={0: 1e6})
    chip.set_timing(chip.parameters.converter.timing(10))
    for pattern in (1, 0, 0):
        chip.write(test_pattern=pattern, run=1)
        emulator.waiting = emulator.read()
        chip.stop()
    assert chip.measure_impedance(emulator.link, 0)[0].ohms == pytest.approx(1e6, rel=0.03)
    left = decode(emulator.waiting)
    assert left and not any(isinstance(event, Samples) for event in left)


@both
@pytest.mark.parametrize("mode", [None, "spike", "eeg"])
def test_calibrate_finds_the_die_and_saves_it(tmp_path, digital, mode):
    die = {"amplifier_gains": {0: 0.95, 3: 1.04}, "offsets_uv": {1: 200}, "reference": 1.06}
    chip, emulator, before = recording(digital, bias=0.85, supply_v=1.9, noise_uv=20, **die)
    found = chip.calibrate(emulator.link, mode, save=tmp_path / "die.json", supply_v=1.9)
    assert abs(found.trim - (80 / 0.85 - 48)) <= 1.5
    np.testing.assert_allclose(found.channel_gains, np.array([0.95, 1, 1, 1.04]) / 1.06, rtol=0.006)
    atol = 30 if digital == FIRST and not mode else 4  # a code of `wideband` is 79 µV
    np.testing.assert_allclose(found.channel_offsets_uv, [0, 200 / 1.06, 0, 0], atol=atol)
    assert Tuning.load(tmp_path / "die.json") == found and emulator.fields == before
    assert type(found.calibration).load(tmp_path / "die.json") == found.calibration


def test_calibrate_tells_what_it_could_not_do(tmp_path):
    chip, emulator = made(amplifier_gains={2: 0}, bias=0.6)
    with pytest.warns(UserWarning) as told:
        found = chip.calibrate(emulator.link)
    assert (found.trim, found.channel_gains[2]) == (63, 1)
    assert "trim ends at 63" in str(told[0].message) and "channels [2]" in str(told[1].message)
    chip, emulator = made(bias=0)
    with pytest.raises(LinkError, match="run self_test"):
        chip.calibrate(emulator.link, save=tmp_path / "die.json")
    assert not (tmp_path / "die.json").exists()


@both
def test_the_bias_lines_are_read_without_the_buffer_s_offset(digital):
    chip, emulator = made(digital, reference=0.95)
    found = chip.measure_bias_lines(emulator.link)
    assert math.isnan(found.pop("bias_tail"))
    assert found == pytest.approx({name: LINES_V[name] for name in found}, abs=0.005)


def nothing(_seconds):
    pass


BLOCKS = {
    "signal": lambda chip: chip.inject_signal([0, 3]),
    "line": lambda chip: chip.show_on_pad("bias_common"),
    "output": lambda chip: chip.show_on_pad(2),
    "drive": lambda chip: chip.drive_converters(frequency_hz=500, sleep=nothing),
    "override": lambda chip: chip.override_master(nothing),
    "pattern": lambda chip: chip.send_pattern(),
}
CALLS = ("self_test", "calibrate", "measure_impedance", "measure_bias_lines")


@pytest.mark.parametrize("name", BLOCKS)
def test_a_block_that_fails_restores_the_chip(name):
    chip, emulator, before = recording()
    with pytest.raises(KeyError), BLOCKS[name](chip):
        raise KeyError if emulator.fields != before else AssertionError
    assert emulator.fields == before


@pytest.mark.parametrize("call", CALLS)
def test_an_interrupted_call_restores_the_chip(call):
    chip, emulator, before = recording()
    reads = iter(range(3))

    def read():
        if next(reads, None) is None:
            raise KeyboardInterrupt
        return emulator.read()

    with pytest.raises(KeyboardInterrupt):
        getattr(chip, call)(replace(emulator.link, read=read))
    assert emulator.fields == before


def test_a_reset_of_some_channels_leaves_the_others_and_an_earlier_one():
    chip, emulator = made()
    chip.write(channel_reset=[3])
    seen = []
    chip.reset_amplifiers(
        0.5, lambda s: seen.append((s, copy.deepcopy(emulator.fields))), channels=1
    )
    ((seconds, during),) = seen
    assert (seconds, during["channel_reset"], during["amplifier_reset"]) == (0.5, {1, 3}, 0)
    assert chip.read("channel_reset") == [3]


def test_a_chip_of_revision_1_is_refused_by_every_call():
    chip, emulator = made()
    emulator.fields["revision"] = 1
    chip = Chip(emulator.transport, chip.tuning)
    tries = [lambda call=call: getattr(chip, call)(emulator.link) for call in CALLS]
    tries += [lambda block=block: block(chip).__enter__() for block in BLOCKS.values()]
    tries += [lambda: chip.set_driven_ground(True), lambda: chip.reset_amplifiers(channels=[0])]
    for each in tries:
        with pytest.raises(InputError, match="this chip is of revision 1"):
            each()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda c, link: c.measure_impedance(link, [4]), "no channel 4"),
        (lambda c, link: c.measure_impedance(link, "1"), "no channel '1'"),
        (lambda c, link: c.measure_impedance(link, stray_farads=5), "stray_farads must"),
        (lambda c, link: c.measure_impedance(link, periods=9), "even whole number"),
        (lambda c, link: c.self_test(b"bytes"), "takes a function"),
        (lambda c, link: c.self_test(link, supply_v=3.3), "supply_v must"),
        (lambda c, link: c.calibrate(link, "gamma"), "no mode 'gamma'"),
        (lambda c, link: c.calibrate(link, save=__file__), "replaces no file"),
        (lambda c, link: c.calibrate(link, save=f"{__file__}/die.json"), "no folder"),
        (lambda c, link: c.inject_signal(frequency_hz=10).__enter__(), "from 62.5"),
        (lambda c, link: c.inject_signal(size=0).__enter__(), "size must"),
        (lambda c, link: c.show_on_pad("vdd").__enter__(), "ladder, bias_common"),
        (lambda c, link: c.drive_converters(level=2).__enter__(), "level must"),
        (lambda c, link: c.set_driven_ground("off"), "on \\(True\\)"),
    ],
)
def test_bad_input_is_refused_before_any_write(call, cause):
    writes = []

    def spied(own):
        return lambda sent: (sent[0] & 0x80 and writes.append(sent), own(sent))[1]

    chip, emulator = made(transport=spied)
    with pytest.raises(InputError, match=cause):
        call(chip, emulator.link)
    assert not writes


def test_what_cannot_go_together_is_refused():
    chip, emulator = made()
    with chip.show_on_pad(0):
        for other in ("drive", "override"):
            with pytest.raises(InputError, match="pad"):
                BLOCKS[other](chip).__enter__()
    with pytest.raises(InputError, match="needs `test_access`"):
        Chip(emulator.transport, replace(chip.tuning, test_access=None)).self_test(emulator.link)
    chip.write(position=1, last_position=2, run=1)
    with pytest.raises(InputError, match="stop_chain first"):
        chip.self_test(emulator.link)
    chip.stop()
    assert chip.self_test(emulator.link) and chip.read("position") == 1


def test_the_manual_s_example_runs(tmp_path, monkeypatch, capsys):
    chip, emulator = made(electrodes_ohms={3: -1e6j})
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "tuning.json").write_text(chip.tuning.to_json())
    page = (Path(__file__).parents[2] / "docs" / "self-test.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", page, re.S)[1]
    exec(example, {"transport": emulator.transport, "read": emulator.read})
    assert re.search(r"passed.*\n3: (99\d|100\d) kΩ at -90°", capsys.readouterr().out, re.S)


@both
def test_a_chip_with_only_a_narrow_band_is_tested_and_calibrated(digital):
    tuning = made_up_tuning(digital, {"eeg": benches_of(digital.converter).modes["eeg"]})
    emulator = Emulator(digital, Die(tuning, digital.channels, amplifier_gains={1: 1.05}))
    chip = Chip(emulator.transport, tuning)
    assert chip.self_test(emulator.link, periods=8)
    found = chip.calibrate(emulator.link, periods=8)
    assert abs(found.trim - 32) <= 2
    np.testing.assert_allclose(found.channel_gains, [1, 1.05, 1, 1], atol=0.015)
