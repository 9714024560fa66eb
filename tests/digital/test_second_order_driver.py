from dataclasses import replace
from pathlib import Path

import pytest

from neuro130.digital.driver import Chip, start_chain
from neuro130.digital.modes import SECOND_ORDER_MODES
from neuro130.digital.parameters import DigitalParameters
from neuro130.digital.registers import CHAIN, ID, REGISTER_BYTES, TIMING
from neuro130.digital.second_order import SECOND_ORDER
from neuro130.digital.second_order_timing import SecondOrderTiming
from neuro130.digital.timing import Timing
from neuro130.digital.tuning import Band, Tuning
from neuro130.pdk_sky130.errors import InputError
from neuro130.verification.amplifiers.bench import Codes
from neuro130.verification.host_settings import StoredRegisters, check_host_settings

TUNING = Tuning(
    trim=30,
    bands={name: Band(m.highpass, m.lowpass, 1, 2) for name, m in SECOND_ORDER_MODES.items()},
    highpass_hz={},
    lowpass_hz={},
    clock_hz=7.68e6,
    modes=SECOND_ORDER_MODES,
    shortest_tick_s=120e-9,
    longest_tick_s=140e-9,
    channels=4,
    max_bits=14,
    converter="second_order",
    frame_format=2,
)


def chip(tuning=TUNING, **options):
    return Chip(StoredRegisters(4, 14), tuning and Tuning.from_json(tuning.to_json()), **options)


@pytest.mark.parametrize(("mode", "averages"), [("wideband", 1), ("lfp", 30), ("eeg", 60)])
def test_the_tuning_gives_the_timing_law(mode, averages):
    (own := chip()).configure(mode)
    assert own.read(TIMING) == {"bits": 14, "gain": 1, "prescale": averages}


def test_with_no_tuning_the_converter_gives_clock_and_modes():
    own = chip(None, converter=SECOND_ORDER)
    assert (own.parameters.clock, own.modes) == (7.68e6, SECOND_ORDER_MODES)


def test_on_another_clock_each_mode_takes_the_nearest_rate():
    modes = chip(clock_hz=8.192e6).modes
    assert [modes[name].rate for name in ("spike", "lfp", "eeg")] == [32000, 1000, 500]


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: chip(clock_hz=4e6), "cannot use a 4 MHz clock: it needs 7.143 to 8.333 MHz"),
        (lambda: chip(clock_hz=9e6), "cannot use a 9 MHz clock"),
        (lambda: chip().set_timing(Timing(14)), "takes a SecondOrderTiming, not a Timing"),
        (lambda: chip(None).set_timing(SecondOrderTiming()), "takes a Timing"),
        (lambda: chip().set_timing(SecondOrderTiming(12)), "bits fixed at 14, not 12"),
        (lambda: chip().configure("spike", gain=2), "a gain of 1, not 2"),
        (lambda: chip().set_offset_loop("track"), "no offset loop"),
        (lambda: chip(replace(TUNING, frame_format=9)), "format 9, which is not built in"),
        (
            lambda: chip(replace(TUNING, channel_gains=(1.0,))),
            "calibration is of 1 channels, not 4",
        ),
    ],
)
def test_refusals(action, cause):
    with pytest.raises(InputError, match=cause):
        action()


def test_chips_of_a_chain_may_average_differently():
    links = [StoredRegisters(4, 14) for _ in range(2)]
    chips = [Chip(link, TUNING) for link in links]
    for each, mode in zip(chips, ("wideband", "lfp"), strict=True):
        each.configure(mode)
    start_chain(chips, lambda sent: [link(sent) for link in links][0])
    assert chips[1].read(CHAIN) == {"position": 1, "last_position": 1, "spacing": 112 + 4 * 14}


@pytest.mark.filterwarnings("ignore:the tuning has no modes")
def test_a_released_chip_works_and_lacks_the_later_fields():
    link = StoredRegisters(16, 12)
    link._words[ID.address] = ID.pack({"revision": 1}).to_bytes(REGISTER_BYTES)
    old = Chip(link, Tuning.load(Path(__file__).parent / "released" / "tuning.json"))
    old.configure("spike")
    assert old.read(TIMING) == {"bits": 7, "gain": 4, "prescale": 1}
    with pytest.raises(InputError, match="no field 'driven_ground'"):
        old.write(driven_ground=1)


@pytest.mark.parametrize("frame_format", [2, None])
def test_the_builds_check_fails_a_file_that_does_not_name_its_converter(tmp_path, frame_format):
    path = tmp_path / "tuning.json"
    path.write_text(replace(TUNING, frame_format=frame_format, reference_trim=20).to_json())
    digital = DigitalParameters(channels=4, max_bits=14, clock=7.68e6, converter=SECOND_ORDER)
    codes = Codes(highpass=1, lowpass=2)._replace(trim=30, reference_trim=20)
    modes = SECOND_ORDER_MODES
    results = check_host_settings(path, dict.fromkeys(modes, codes), None, modes, digital)
    assert results.passed == (frame_format == 2)
