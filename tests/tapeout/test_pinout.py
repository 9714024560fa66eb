import subprocess
import sys
from xml.etree import ElementTree

import pytest

from neuro130.digital.design import CORE_PORTS
from neuro130.layout.frames.caravan.drawing import pinout_svg
from neuro130.layout.frames.caravan.pinout import ANALOG_PINS, MOST_CHANNELS, Pinout, obstacles
from neuro130.pdk_sky130 import caravan
from neuro130.pdk_sky130.caravan_frame import read_frame
from neuro130.scripts.spec import Spec


@pytest.mark.parametrize("channels", [1, 16, 21])
def test_the_default_pinout_works(channels):
    assert obstacles(Pinout(), [channels]) == []


@pytest.mark.parametrize(
    ("pads", "columns", "words"),
    [
        ({}, [MOST_CHANNELS + 1], "chip.channels: the frame has pads for 22 channels, not 23"),
        ({}, [8, 8], "floorplan.column_channels"),
        ({"electrodes": (35, 34)}, [3], "2 pads are listed for 3 channels"),
        ({"electrodes": (35, 35)}, [2], "tapeout.electrodes.1: pad 35 is used twice"),
        ({"reference": 35}, [1], "used twice: electrode_0 has it"),
        ({"clk": 10}, [1], "tapeout.spi_clk: pad 10 is used twice: clk"),
        ({"clk": 14}, [1], "tapeout.clk: pad 14 is analog only"),
        ({"reference": 36}, [1], "pad 36 is digital only"),
        ({"serial_out": 2}, [1], "management core"),
    ],
)
def test_a_pinout_that_cannot_work_is_refused_by_name(pads, columns, words):
    (cause,) = obstacles(Pinout(**pads), columns)
    assert words in cause


def test_pads_beyond_the_last_channel_are_free():
    assert obstacles(Pinout(clk=34), [1]) == []


@pytest.mark.parametrize(
    ("pad", "pin"),
    [(7, "gpio_noesd[0]"), (13, "gpio_noesd[6]"), (14, "io_analog[0]"), (24, "io_analog[10]")]
    + [(25, "gpio_noesd[7]"), (35, "gpio_noesd[17]")],
)
def test_analog_pins(pad, pin):
    assert caravan.analog_pin(pad) == pin


def test_a_pads_pins_lie_together_in_the_frame():
    pins = read_frame().pins
    for pad in set(caravan.GPIO_PADS) & set(caravan.ANALOG_PADS):
        tap, out = pins[caravan.analog_pin(pad)][0], pins[caravan.gpio_pin("io_out", pad)][0]
        assert tap.box[0] == out.box[0] and abs(tap.box[1] - out.box[1]) < 20_000


def test_the_drawing_names_every_signal():
    assignments = Pinout().assignments(16)
    words = set(ElementTree.fromstring(pinout_svg(assignments)).itertext())
    assert {each.signal for each in assignments} | set(map(str, range(38))) <= words


def test_a_refusal_needs_no_heavy_import():
    code = (
        "import sys; from neuro130.scripts.spec import Spec;"
        "assert Spec(chip={'channels': 23}).tapeout_obstacles;"
        "assert not {'gdsfactory', 'neuro130.layout.frames.caravan.wrapper'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


PORTS = (*CORE_PORTS, "sync_in", *ANALOG_PINS)


def spare_pads(pinout, channels=16, ports=PORTS):
    return {e.signal: e.pad for e in pinout.assignments(channels, ports)[channels + 11 :]}


def test_the_new_pins_take_the_free_pads_and_move_no_other():
    assert Pinout().assignments(16, PORTS)[:27] == Pinout().assignments(16)
    assert spare_pads(Pinout()) == {
        "sync_in": 36,
        **{"ground_drive": 14, "test_pad_p": 15, "test_pad_n": 16},
        **{"leakage_mim": 17, "leakage_gate": 18},
    }
    assert Pinout().notices(16, PORTS) == []


def test_the_driven_ground_is_the_last_analog_pin_to_be_left_out():
    assert spare_pads(Pinout(), 20) == {"sync_in": 36, "ground_drive": 14}
    notices = Pinout().notices(20, PORTS)
    assert [notice.split()[5] for notice in notices] == [f"{pin}," for pin in ANALOG_PINS[1:]]
    assert obstacles(Pinout(), [21], PORTS) == []
    assert any("no driven ground" in notice for notice in Spec(chip={"channels": 21}).notices)


def test_a_user_s_pin_keeps_its_pad():
    ports = (*CORE_PORTS, "sync_in", "user_out")
    assert spare_pads(Pinout(), ports=ports) == {"user_out": 36}
    (notice,) = Pinout().notices(16, ports)
    assert "sync_in, so it is tied low" in notice


def test_with_electrodes_on_every_bare_pad_the_new_pins_take_gpio_pads():
    pads = spare_pads(Pinout(electrodes=(*range(14, 25), *range(35, 30, -1))))
    assert [pads[pin] for pin in ANALOG_PINS] == [25, 26, 28, 29, 30]


def test_a_chosen_pad_is_kept_from_the_others_and_none_gives_no_notice():
    pinout = Pinout(leakage_gate=14, test_pad_n="none")
    pads = spare_pads(pinout)
    assert (pads["leakage_gate"], pads["ground_drive"]) == (14, 15) and "test_pad_n" not in pads
    assert pinout.notices(16, PORTS) == []


@pytest.mark.parametrize(
    ("pads", "words"),
    [
        ({"ground_drive": 36}, "tapeout.ground_drive: pad 36 is digital only"),
        ({"sync_in": 15}, "tapeout.sync_in: pad 15 is analog only"),
        ({"test_pad_p": 27}, "used twice: reference has it"),
    ],
)
def test_a_new_pin_on_a_pad_that_cannot_serve_is_refused(pads, words):
    (cause,) = obstacles(Pinout(**pads), [16], PORTS)
    assert words in cause
