import subprocess
import sys
from xml.etree import ElementTree

import pytest

from neuro130.layout.frames.caravan.drawing import pinout_svg
from neuro130.layout.frames.caravan.pinout import MOST_CHANNELS, Pinout, obstacles
from neuro130.pdk_sky130 import caravan
from neuro130.pdk_sky130.caravan_frame import read_frame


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
