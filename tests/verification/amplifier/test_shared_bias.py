"""One simulated amplifier stands for all that share the bias."""

from dataclasses import replace

import pytest

from neuro130.analog.parameters import AmplifierParameters
from neuro130.verification.amplifiers.bench import (
    DIFFERENTIAL_INPUT,
    NOMINAL,
    Codes,
    FrontEnd,
    bench,
    run,
)
from neuro130.verification.amplifiers.warm_start import solved

FRONT_END = FrontEnd.schematic(AmplifierParameters())
CODES = Codes(lowpass=240, highpass=48)


def operating_point(front_end, codes, folder, more=""):
    netlist = bench(front_end, codes, NOMINAL, f"{DIFFERENTIAL_INPUT}\n{more}")
    found = run(netlist, {"op": "op"}, NOMINAL, folder)["op"]
    return {name: values[0] for name, values in found.items()}


def test_the_largest_chip_finds_its_operating_point_far_from_the_hints(tmp_path):
    hinted, far = solved(FRONT_END, CODES, NOMINAL, tmp_path), CODES._replace(highpass=208)
    few, many = (
        operating_point(replace(hinted, channels=count), far, tmp_path / str(count))
        for count in (16, 1024)
    )
    assert "gmin stepping" in (tmp_path / "1024" / "ngspice.log").read_text()
    for line in FRONT_END.bias_lines:
        assert many[f"v({line})"] == pytest.approx(few[f"v({line})"], abs=1e-4)


@pytest.mark.parametrize("channels", [16, 1024])
def test_a_leak_in_each_channel_loads_the_bias_as_all_of_them_would(channels, tmp_path):
    hinted, total_a = solved(FRONT_END, CODES, NOMINAL, tmp_path), 200e-9

    def common_v(count, leak_a):
        leak = f"ileak local_bias_common 0 {leak_a}"
        found = operating_point(replace(hinted, channels=count), CODES, tmp_path, leak)
        return found["v(bias_common)"]

    unloaded_v = common_v(1, 0)
    sag_v = unloaded_v - common_v(1, total_a)
    assert sag_v > 1e-3
    assert unloaded_v - common_v(channels, total_a / channels) == pytest.approx(sag_v, rel=0.01)
