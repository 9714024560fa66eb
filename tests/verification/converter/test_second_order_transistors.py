"""The second-order modulator's schematic, and benches that must see faults planted in it."""

from dataclasses import replace

import numpy as np
import pytest

from neuro130.analog.bias.generator import BiasParameters
from neuro130.analog.converters.second_order import SecondOrderParameters
from neuro130.pdk_sky130.entry_points import AMPLIFIERS, installed_part
from neuro130.scripts.catalog.converters.second_order import SecondOrder
from neuro130.verification.amplifiers.bench import Codes
from neuro130.verification.amplifiers.bench import bench as amplifier_bench
from neuro130.verification.amplifiers.response import differential_output
from neuro130.verification.amplifiers.transients import run_transient
from neuro130.verification.amplifiers.warm_start import hinted
from neuro130.verification.converters.power_cycle import measure_power_cycle
from neuro130.verification.converters.second_order import spectra
from neuro130.verification.converters.second_order.bench import Bench
from neuro130.verification.converters.second_order.channel import integrated_tone
from neuro130.verification.converters.second_order.conversions import Level, convert
from neuro130.verification.converters.second_order.edges import measure_edges
from neuro130.verification.converters.second_order.limits import SecondOrderLimits
from neuro130.verification.converters.second_order.measure import characterise
from neuro130.verification.converters.second_order.noise import measure_noise
from neuro130.verification.converters.second_order.plan import characterise_behind
from neuro130.verification.converters.second_order.statics import measure_statics

pytestmark = pytest.mark.slow

PART, LIMITS = SecondOrder(), SecondOrderLimits.in_force()
CIRCUITS, CLOCK_HZ = PART.schematic(SecondOrderParameters()), PART.clock_hz


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return characterise(Bench(CIRCUITS), CLOCK_HZ, tmp_path_factory.mktemp("second_order"))


def planted(found, names, **changes):
    """Its bench, with other values in the devices whose names start so."""
    circuit = CIRCUITS.modulator
    parts = [replace(p, **changes) if p.name.startswith(names) else p for p in circuit.parts]
    assert tuple(parts) != circuit.parts
    converter = replace(CIRCUITS, modulator=replace(circuit, parts=tuple(parts)))
    return replace(found.bench, converter=converter, voltages=())


def test_the_loop_is_as_designed(sound):
    model = sound.model
    assert model.full_scale_v == pytest.approx(0.5, rel=0.005)
    assert (model.ratio, model.lead) == pytest.approx((0.34, 0.68), rel=0.1)
    assert abs(model.asymmetry_s) < 30e-12
    assert 90e-6 < spectra.input_noise_v(model) < LIMITS.own_noise


def test_the_model_follows_the_transistors_but_not_another_loop(sound, tmp_path):
    levels = [Level(0.4, 34)]
    (own,) = convert(sound.bench, levels, CLOCK_HZ, tmp_path / "own")
    assert abs(sound.agreement(own).input_error_v) < LIMITS.model_difference
    assert sound.agreement(own).trace_error < LIMITS.trace_error
    bench = planted(sound, "second_forward", segments=7).settled(tmp_path / "rest")
    (other,) = convert(bench, levels, CLOCK_HZ, tmp_path / "other")
    assert sound.agreement(other).trace_error > LIMITS.trace_error


def test_unequal_halves_show_as_asymmetry_and_offset(sound, tmp_path):
    edges = measure_edges(planted(sound, "load_cascode_p", fingers=4), CLOCK_HZ, tmp_path / "a")
    assert abs(edges.asymmetry_s) > 3 * LIMITS.asymmetry_sigma
    edges = measure_edges(planted(sound, "tail_p", w_um=12.5), CLOCK_HZ, tmp_path / "b")
    assert abs(edges.offset_v) > 3 * LIMITS.offset_sigma


def test_a_starved_transconductor_distorts(sound, tmp_path):
    statics = measure_statics(planted(sound, "tail_", fingers=5), tmp_path)
    assert spectra.tone(replace(sound, statics=statics).model, 0.47).thd > LIMITS.corner_thd


def test_sinks_without_their_resistors_are_noisy(sound, tmp_path):
    bench = planted(sound, ("sink_resistor", "replica_resistor"), l_um=5)
    noise = measure_noise(bench, sound.statics, sound.loop, CLOCK_HZ, tmp_path)
    assert spectra.input_noise_v(replace(sound, noise=noise).model) > LIMITS.own_noise
    assert np.all(noise.idle_floor >= noise.idle)


def test_it_starts_and_powers_down_unless_a_switch_is_stuck(sound, tmp_path):
    cycle = measure_power_cycle(sound.bench, tmp_path / "sound")
    assert max(cycle.start_s, cycle.wake_s) < LIMITS.start_up
    assert cycle.powered_down < LIMITS.powered_down
    for name, gate in ("awake", "vdda"), ("asleep", "vssa"):
        bench = planted(sound, ("servo_enable", "source_off"), g=gate)
        cycle = measure_power_cycle(replace(bench, voltages=sound.bench.voltages), tmp_path / name)
        assert cycle.powered_down > 0.5 if name == "awake" else cycle.start_s == np.inf


def gain_in_time(front_end, source, hz, folder):
    """A pseudo-resistor's modelled capacitance jumps at 0 V, and an AC analysis sees one side."""
    tone = f"vtone in_p 0 sin(0 5e-5 {hz})\nein_n 0 in_n in_p 0 1"
    netlist = amplifier_bench(hinted(front_end, source.voltages), source.codes, source.corner, tone)
    run = run_transient(netlist, 1 / hz / 128, 12 / hz, source.corner, folder, 600)
    kept = run["time"] > 10 / hz
    phases = 2 * np.pi * hz * run["time"][kept]
    waves = np.c_[np.sin(phases), np.cos(phases), np.vander(phases, 2)]
    return np.hypot(*np.linalg.lstsq(waves, differential_output(run)[kept])[0][:2]) / 1e-4


@pytest.mark.parametrize("topology", ["bandpass", "telescopic", "folded_cascode"])
def test_it_converts_behind_each_unclocked_amplifier(topology, tmp_path):
    part = installed_part(AMPLIFIERS, topology)
    front_end = part.schematic(part.parameters(), BiasParameters(), PART.reference)
    name = max(part.modes, key=lambda each: part.modes[each].lowpass)
    tuning = front_end.testbench.tune(front_end, {name: part.modes[name]}, tmp_path / "tune")
    source = front_end.testbench.performance(front_end, Codes.of(tuning, name), folder=tmp_path)
    found = characterise_behind(CIRCUITS, source, CLOCK_HZ, tmp_path / "model").converter
    hz = np.sqrt(source.response.highpass_hz * source.response.lowpass_hz)
    (conversion,) = convert(found.bench, [Level(0.45)], CLOCK_HZ, tmp_path / "loop")
    read_v = float(found.model.volts(conversion.code))
    print(f"{topology}: common mode {found.bench.common_mode_v} V, read {read_v:.5f} V")
    assert read_v == pytest.approx(0.45, abs=1.5e-3)
    assert abs(conversion.code - int(found.model.codes([0.45])[0])) <= 3
    gain = np.ptp(integrated_tone(front_end, source, found, 2e-4, hz, tmp_path / "tone")) / 2e-4
    alone = gain_in_time(front_end, source, hz, tmp_path / "alone")
    print(f"gain {gain:.2f}; alone {alone:.2f}; by AC analysis {source.response.at(hz):.2f}")
    assert gain == pytest.approx(alone, rel=0.005)
    # That jump is 1.8% of the gain of `folded_cascode`: see docs/topologies.md.
    assert topology == "folded_cascode" or gain == pytest.approx(source.response.at(hz), rel=0.01)
