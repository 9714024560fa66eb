"""Each channel's own reset and tail bias, and the start of the largest chip."""

from dataclasses import replace

import pytest

from neuro130.analog.parameters import AmplifierParameters
from neuro130.pdk_sky130.circuit import Fet
from neuro130.scripts.catalog import Amplifier, Registry
from neuro130.verification.amplifiers import transients
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd, bench, channel, run
from neuro130.verification.amplifiers.performance import measure_performance
from neuro130.verification.amplifiers.response import differential_output
from neuro130.verification.amplifiers.supply_drop import worst_drop_v

FRONT_END = FrontEnd.schematic(AmplifierParameters())
CODES = Codes(lowpass=240, highpass=42)


@pytest.fixture(scope="module")
def wideband(tmp_path_factory):
    return measure_performance(FRONT_END, CODES, folder=tmp_path_factory.mktemp("wideband"))


@pytest.mark.parametrize("topology", Registry(Amplifier).names)
def test_only_the_local_copies_touch_the_tail_and_reset_lines(topology):
    amplifier = FrontEnd.schematic(AmplifierParameters(topology=topology)).amplifier
    assert "channel_reset" in amplifier.ports and "bias_tail" not in amplifier.ports
    lines = {"bias_reset", "bias_channel_reset", "bias_tail_upper", "bias_tail_lower"}
    assert all(part.name.startswith("local_") for part in amplifier.parts if lines & {*part.nets})


def test_a_supply_drop_moves_the_corner_only_of_a_tail_on_the_shared_line(wideband, tmp_path):
    def shift(front_end):
        return front_end.testbench.corner_shift(front_end, wideband, 0.02, tmp_path)

    amplifier = FRONT_END.amplifier
    shared = [
        replace(part, g="bias_tail") if isinstance(part, Fet) and part.g == "local_tail" else part
        for part in amplifier.parts
    ]
    faulty = replace(amplifier, ports=(*amplifier.ports, "bias_tail"), parts=tuple(shared))
    assert shift(FRONT_END) < 0.01
    assert shift(replace(FRONT_END, amplifier=faulty)) > 0.2


def test_the_drop_is_a_long_column_s_own_once_that_is_more_than_tapeout_allows():
    assert worst_drop_v(replace(FRONT_END, drop_ohms=200), 10e-6) == 0.02
    assert worst_drop_v(replace(FRONT_END, drop_ohms=2000), 10e-6) == pytest.approx(0.05)


@pytest.mark.slow
def test_a_channel_s_reset_clears_it_and_leaves_its_neighbour_recording(wideband, tmp_path):
    """Both hold a step. The one that is reset has 100 mV, and the other 1 mV."""
    nets = {port: f"next_{port}" for port in ("in_p", "out_p", "out_n")} | {"channel_reset": "0"}
    cards = (
        f"vin_p in_p 0 {transients.artifact(0.1, 1e-3, 1e-3)}\nvin_n in_n 0 0",
        f"vnext next_in_p 0 {transients.artifact(1e-3, 1e-3, 1e-3)}",
        channel(FRONT_END, "xc", nets | {"vdda": "vdd", "vssa": "0"}),
        ".option method=gear",
    )
    reset = transients.pwl((3e-3, 0), (3.01e-3, 1.8), (43e-3, 1.8), (43.01e-3, 0))
    alone = replace(FRONT_END.with_own_reset(), channels=1)
    netlist = bench(alone, CODES, NOMINAL, "\n".join(cards), reset=reset)
    waves = run(netlist, {"tran": "tran 0.2m 46m"}, NOMINAL, tmp_path)["tran"]
    gain, later = wideband.response.gain, waves["time"] > 2e-3
    assert abs(differential_output(waves)[-1]) / gain < transients.SETTLED_V
    kept_v = differential_output(waves, "next_out")[later] / gain
    assert 0.9e-3 < kept_v.min() < kept_v.max() < 1.01e-3


@pytest.mark.slow
def test_recovery_by_the_channel_s_reset_needs_its_switch(wideband, tmp_path):
    parts = tuple(p for p in FRONT_END.amplifier.parts if not p.name.startswith("local_reset_own"))
    faulty = replace(FRONT_END, amplifier=replace(FRONT_END.amplifier, parts=parts))
    step = wideband, 0.05, 0.1, None, True, tmp_path
    assert transients.measure_recovery(faulty.with_own_reset(), *step).settled_s > 0.05


@pytest.mark.slow
def test_1024_channels_start_and_need_the_follower_for_it(wideband, tmp_path):
    many = replace(FRONT_END, channels=1024)
    assert transients.measure_start_up(many, wideband, 0.05, tmp_path).settled_s <= 0.05
    # Only to the reset's end: what follows is an oscillation that takes minutes to simulate.
    parts = tuple(part for part in many.bias.parts if part.name != "catch_follower")
    faulty, ramp = replace(many, bias=replace(many.bias, parts=parts)), transients.pwl((1e-3, 1.8))
    netlist = bench(faulty, CODES, NOMINAL, power_up=ramp, reset=ramp)
    netlist = transients.configured_late(netlist, faulty, CODES, transients.CONFIGURED_S)
    waves = run(netlist, {"tran": "tran 0.2m 35m"}, NOMINAL, tmp_path)["tran"]
    assert waves["v(bias_common)"][-1] < 0.4
