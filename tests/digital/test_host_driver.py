"""The driver's choices and refusals. The cocotb benches run it against the Verilog."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from neuro130.digital import registers
from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.conversion import Timing
from neuro130.digital.driver import Chip, LinkError, start_chain, write_command
from neuro130.digital.frames import encode
from neuro130.digital.registers import BAND, CHAIN, CONTROL, ID, PULSE, REGISTERS, SIZE, TIMING
from neuro130.digital.tuning import Band, Tuning
from neuro130.pdk_sky130.errors import InputError

MANUAL = (Path(__file__).parents[2] / "docs" / "digital.md").read_text(encoding="utf-8")
TUNING = Tuning(
    trim=30,
    bands={"spike": Band(100, 7000, 11, 22, 3), "eeg": Band(0.2, 140, 1, 2)},
    highpass_hz={40: 290.0, 50: 600.0},
    lowpass_hz={200: 7100.0},
)


class Registers:
    """Stands in for a chip behind spidev's xfer2, which answers with a list."""

    def __init__(self, channels=12, max_bits=10):
        size = {"channels": channels, "max_bits": max_bits}
        self.words = {r.address: r.pack(size if r is SIZE else {}).to_bytes(3) for r in REGISTERS}
        self.writes, self.deaf = [], False

    def __call__(self, sent):
        address = sent[0] & 0x7F
        answer = [0, *self.words.get(address, bytes(len(sent) - 1))]
        if sent[0] & 0x80 and not self.deaf:
            self.writes.append(sent)
            self.words[address] = sent[1:]
        return answer


@pytest.fixture
def link():
    return Registers()


@pytest.fixture
def chip(link):
    return Chip(link, TUNING)


def test_a_write_is_a_command_and_three_bytes():
    assert write_command(TIMING, prescale=4, gain=4096, bits=7).hex() == "8303fff6"


def test_a_mode_sets_band_and_timing_and_is_cut_to_the_chip(chip):
    chip.configure("eeg")
    assert chip.read(TIMING) == {"bits": 10, "gain": 4, "prescale": 4}
    chip.configure("spike")
    assert chip.read(BAND) == {"highpass": 11, "lowpass": 22, "segments": 3}


def test_physical_settings_take_the_nearest_codes(chip):
    assert chip.configure("spike", highpass="300 Hz", gain=2).highpass == 300
    assert chip.read(BAND) == {"highpass": 40, "lowpass": 200, "segments": 0}
    assert chip.read(TIMING) == {"bits": 7, "gain": 2, "prescale": 2}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda chip: chip.configure("emg"), "wideband"),
        (lambda chip: chip.configure("spike", rate="15 kHz"), "nearest rates"),
        (lambda chip: chip.configure("spike", highpass=3), "high-pass"),
        (lambda chip: chip.configure("spike", colour=3), "colour"),
        (lambda chip: chip.set_timing(Timing(11)), "10 bits"),
        (lambda chip: chip.set_timing(Timing(7, 1, 9)), "saturate"),
        (lambda chip: chip.configure("eeg", bits=7), "allows 8"),
        (lambda chip: chip.write(ID, revision=2), "read-only"),
        (lambda chip: chip.write(BAND, lowpass=256), "0 to 255"),
        (lambda chip: chip.enable_channels([12]), "0 to 11"),
        (lambda chip: chip.set_offset_loop("on"), "track"),
        (lambda chip: chip.set_amplifier_clock(500), "runs at 1000"),
        (lambda chip: chip.set_amplifier_clock(float("nan")), "runs at"),
        (lambda chip: chip.set_amplifier_clock(2000, 1e-9), "pulse lasts"),
        (lambda chip: chip.set_amplifier_clock(25e3, 40e-6), "pulse lasts"),
        (lambda chip: start_chain([chip] * 17, bytes), "1 to 16"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(chip, link, call, cause):
    with pytest.raises(InputError, match=cause):
        call(chip)
    assert link.writes == []


def test_a_band_needs_the_tuning(link):
    with pytest.raises(InputError, match="tuning.json"):
        Chip(link).configure("spike")


def test_a_broken_link_is_noticed(chip, link):
    with pytest.raises(LinkError, match="chip ID reads 0x0000"):
        Chip(lambda sent: bytes(len(sent)))
    with pytest.raises(LinkError, match="0 bytes for 4"):
        Chip(lambda sent: b"")
    link.deaf = True
    with pytest.raises(LinkError, match="CONTROL reads"):
        chip.start()
    with pytest.raises(LinkError, match=r"\[3\]"):
        chip.enable_channels([3])


def test_channel_0_is_the_first_bit(chip, link):
    chip.enable_channels([0, 9])
    assert link.writes == [bytes([0x88, 0x80, 0x40])]


@pytest.mark.parametrize(
    ("clock", "core_hz", "pulse"),
    [
        (None, 8.192e6, {"period": 1, "width": 0}),
        (AmplifierClock(24976), 8.192e6, {"period": 328, "width": 164}),
        (AmplifierClock(2000, 2e-6), 8.192e6, {"period": 8 * 512, "width": 16}),
        (AmplifierClock(2000, 2e-6), 10e6, {"period": 10 * 512, "width": 20}),
    ],
)
def test_a_mode_starts_the_amplifiers_clock_in_step_with_conversions(link, clock, core_hz, pulse):
    tuning = Tuning.from_json(replace(TUNING, amplifier_clock=clock).to_json())
    chip = Chip(link, tuning, clock_hz=core_hz)
    chip.configure("spike")
    assert chip.read(PULSE) == pulse


def test_a_rate_too_low_for_accumulation_is_refused_before_any_write(link):
    chip = Chip(link, replace(TUNING, amplifier_clock=AmplifierClock(2000, 2e-6)))
    with pytest.raises(InputError, match="two or more conversions"):
        chip.configure("eeg")
    assert not link.writes


def test_the_clocks_of_the_chopper_and_the_autozero_amplifier(chip):
    assert chip.set_amplifier_clock(25e3) == 8.192e6 / 328
    assert chip.read(PULSE) == {"period": 328, "width": 164}
    assert chip.set_amplifier_clock(2e3, 2e-6) == 2000
    assert chip.read(PULSE) == {"period": 4096, "width": 16}
    assert chip.set_amplifier_clock(0) == chip.read(PULSE)["width"] == 0


def test_an_interrupted_reset_opens_the_switches(chip):
    def interrupted(seconds):
        assert chip.read(CONTROL)["amplifier_reset"] == 1
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        chip.reset_amplifiers(sleep=interrupted)
    assert chip.read(CONTROL)["amplifier_reset"] == 0


def test_a_chain_gets_its_places_and_must_start_together():
    links = [Registers(channels) for channels in (1, 2, 3)]
    chips = [Chip(link) for link in links]
    with pytest.raises(LinkError, match=r"chips \[1, 2\]"):
        start_chain(chips, links[0])
    start_chain(chips, lambda sent: [link(sent) for link in links][0])
    assert [chip.read(CHAIN)["spacing"] for chip in chips] == [126 + 133 + 2, 119, 119 + 126]
    chips[1].set_timing(Timing(8, 1, 4))
    with pytest.raises(InputError, match="same rate"):
        start_chain(chips, bytes)
    with pytest.raises(InputError, match="too many"):
        start_chain([Chip(Registers(1024))] * 11, bytes)


def test_the_manual_s_tables_are_those_of_the_register_map():
    for register in REGISTERS:
        table = re.escape(registers.markdown_table(register))
        assert re.search(f"### 0x{register.address:02X} {register.name}.*\n\n{table}", MANUAL)
    assert registers.markdown_table(registers.HEADER) in MANUAL
    assert f"### 0x{registers.ENABLE_ADDRESS:02X} ENABLE" in MANUAL


def test_the_manual_s_example_records(link, tmp_path):
    example = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.S)[1], example)
    (tmp_path / "tuning.json").write_text(TUNING.to_json())
    pieces = [encode([[0, 127]], Timing(7, 4))]
    (microvolts,) = example["record"](link, pieces, tmp_path / "tuning.json")
    assert microvolts.tolist() == [[-1250, 1250]]
    assert link.writes[-1] == write_command(CONTROL, run=1)
