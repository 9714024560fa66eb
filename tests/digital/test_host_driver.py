"""The driver's choices and refusals. The cocotb benches run it against the Verilog."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from neuro130.digital import registers
from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.conversion import Timing
from neuro130.digital.decoder import decode
from neuro130.digital.driver import Chip, LinkError, start_chain, stop_chain, write_command
from neuro130.digital.frames import encode
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.digital.registers import BAND, CHAIN, CONTROL, ID, PULSE, TIMING, TRIMS
from neuro130.digital.second_order_timing import SecondOrderTiming
from neuro130.digital.tuning import Band, Tuning
from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.host_settings import StoredRegisters

MANUAL = (Path(__file__).parents[2] / "docs" / "digital.md").read_text(encoding="utf-8")
TUNING = Tuning(
    trim=30,
    bands={"spike": Band(100, 7000, 11, 22, 3), "eeg": Band(0.2, 140, 1, 2)},
    highpass_hz={40: 290.0, 50: 600.0},
    lowpass_hz={200: 7100.0},
)
WHOLE = replace(
    TUNING,
    reference_trim=29,
    clock_hz=8.192e6,
    modes={"spike": DEFAULT_MODES["spike"]},
    full_scale_uv=8000.0,
    channels=12,
    max_bits=10,
)
HALVES = SecondOrderTiming(prescale=2)
RELEASED = Path(__file__).parent / "released" / "tuning.json"  # the default chip's, from 87194e2
pytestmark = pytest.mark.filterwarnings("ignore:the tuning has no modes")


class Registers(StoredRegisters):
    """Stands in for a chip behind spidev's xfer2, which answers with a list."""

    def __init__(self, channels=12, max_bits=10):
        super().__init__(channels, max_bits)
        self.writes, self.deaf = [], False

    def __call__(self, sent):
        if self.deaf:
            sent = bytes([sent[0] & 0x7F]) + sent[1:]
        if sent[0] & 0x80:
            self.writes.append(sent)
        return list(super().__call__(sent))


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


@pytest.mark.filterwarnings("error")
def test_a_whole_tuning_sets_both_trims_and_assumes_nothing(link):
    chip = Chip(link, WHOLE)
    chip.configure("spike")
    assert chip.read(TRIMS) == {"trim": 30, "reference_trim": 29}
    with pytest.raises(InputError, match="no mode 'eeg'; there are spike$"):
        chip.configure("eeg")


@pytest.mark.parametrize(("channels", "max_bits"), [(16, 10), (12, 12)])
def test_the_tuning_of_another_chip_is_refused(channels, max_bits):
    with pytest.raises(
        InputError, match=f"another chip.*has {channels} channels of up to {max_bits}"
    ):
        Chip(Registers(channels, max_bits), WHOLE)


def test_arguments_take_the_place_of_the_tuning_s(link):
    assert Chip(link, WHOLE, clock_hz=10e6).configure("spike").rate == 10e6 / 512
    assert Chip(link, WHOLE, modes={"own": WHOLE.modes["spike"]}).configure("own").bits == 7
    with pytest.raises(InputError, match="allows 4"):
        Chip(link, WHOLE, longest_tick_s=0.5e-6).set_timing(Timing(7, 1, 5))


def test_a_trim_out_of_range_is_refused_before_any_write(link):
    with pytest.raises(InputError, match="reference_trim must be"):
        Chip(link, replace(WHOLE, reference_trim=64)).configure("spike")
    assert not link.writes


def test_a_released_file_drives_its_chip_and_says_what_it_assumes():
    chip = Chip(Registers(16, 12), Tuning.load(RELEASED))
    chip.write(TRIMS, reference_trim=29)
    with pytest.warns(UserWarning, match="'lfp' is taken to be the default chip's"):
        assert chip.configure("lfp") == DEFAULT_MODES["lfp"]
    assert chip.read(BAND) == {"highpass": 40, "lowpass": 27, "segments": 0}
    assert chip.read(TRIMS) == {"trim": 32, "reference_trim": 29}
    assert chip.read(TIMING) == {"bits": 11, "gain": 4, "prescale": 1}
    assert chip.full_scale_uv == 5000


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["spike", "emg"])
def test_an_older_file_of_a_custom_chip_needs_the_spec_s_modes(link, name):
    older = replace(Tuning.load(RELEASED), bands={name: Band(300, 5000, 190, 220)})
    with pytest.raises(InputError, match="300 to 5000 Hz, is no default mode.*`modes`"):
        Chip(link, older).configure(name)
    assert not link.writes
    mode = DEFAULT_MODES["spike"].model_copy(update={"highpass": 300, "lowpass": 5000})
    chip = Chip(link, older, modes={name: mode})
    chip.configure(name)
    assert chip.read(BAND) == {"highpass": 190, "lowpass": 220, "segments": 0}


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


class RunningChain:
    """`stops` holds the chips that each transfer stopped."""

    def __init__(self):
        self.links, self.stops = [Registers() for _ in range(3)], []
        self.chips = self.connect()
        start_chain(self.chips, self.transport(0, 1, 2))

    def connect(self):
        return [Chip(self.transport(k), WHOLE) for k in range(3)]

    def transport(self, *selected):
        def running():
            return {k for k in selected if self.links[k](bytes([CONTROL.address, 0, 0, 0]))[3] & 1}

        def exchange(sent):
            before, answers = running(), [self.links[k](sent) for k in selected]
            self.stops += [stopped] if (stopped := before - running()) else []
            return answers[0]

        return exchange


@pytest.mark.parametrize("alike", [True, False])
@pytest.mark.parametrize(
    "act",
    [
        lambda chain: chain.chips[0].stop(),
        lambda chain: chain.chips[0].configure("spike"),
        lambda chain: chain.chips[0].set_timing(Timing(8, 1, 4)),
        lambda chain: stop_chain(chain.connect(), chain.transport(0, 1, 2)),
    ],
)
def test_no_follower_outlasts_its_leader(act, alike):
    chain = RunningChain()
    chain.chips[1].set_offset_loop("off" if alike else "hold")
    act(chain)
    assert chain.stops == ([{0, 1, 2}] if alike else [{2}, {1}, {0}])
    assert chain.chips[1].read("offset_loop") == (not alike)


def test_a_new_host_may_restart_a_chain_and_is_warned_if_it_stops_the_leader_alone():
    chain = RunningChain()
    start_chain(chain.connect(), chain.transport(0, 1, 2))
    assert chain.stops == [{0, 1, 2}]
    with pytest.warns(UserWarning, match="stale frame"):
        chain.connect()[0].configure("spike")


def test_the_manual_s_tables_are_those_of_the_register_map():
    for register in registers.REGISTERS:
        table = re.escape(registers.markdown_table(register))
        assert re.search(f"### 0x{register.address:02X} {register.name}.*\n\n{table}", MANUAL)
    assert registers.markdown_table(registers.HEADER) in MANUAL
    assert f"### 0x{registers.ENABLE_ADDRESS:02X} ENABLE" in MANUAL


def test_the_manual_s_example_records(link, tmp_path):
    example = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.S)[1], example)
    (tmp_path / "tuning.json").write_text(WHOLE.to_json())
    pieces = [encode([[0, 127]], Timing(7, 4))]
    (microvolts,) = example["record"](link, pieces, tmp_path / "tuning.json")
    assert microvolts.tolist() == [[-2000, 2000]]
    assert link.writes[-1] == write_command(CONTROL, run=1)


def test_the_manual_s_calibration_lasts_and_its_offset_loop_ends_frozen(link):
    names = {"transport": link, "tuning": WHOLE, "Chip": Chip}
    exec(re.findall(r"```python\n(.*?)```", MANUAL, re.S)[2], names)
    chip = names["chip"]
    assert chip.read(TRIMS) == {"trim": 35, "reference_trim": 27}
    assert write_command(TIMING, bits=1, gain=16, prescale=4) in link.writes
    assert chip.read(TIMING) == {"bits": 7, "gain": 4, "prescale": 1}
    on = {name for name, value in chip.read(CONTROL).items() if value}
    assert on == {"run", "offset_loop", "offset_freeze"}


def test_the_manual_s_sampler_begins_anew_at_a_restart():
    names = {}
    exec(re.findall(r"```python\n(.*?)```", MANUAL, re.S)[1], names)
    runs = (encode([[code], [code], [code + 4], [code + 4]], HALVES) for code in (8000, 9000))
    found = list(names["stretches"](decode(b"".join(runs)), WHOLE))
    step_uv = HALVES.step_uv(8000)
    assert [each.start for each in found] == [0, 0]
    for each in found:
        assert each.microvolts[:, 0] == pytest.approx([-2 * step_uv, 2 * step_uv], abs=0.01)
