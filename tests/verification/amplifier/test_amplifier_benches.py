"""The benches on the real circuit, and on copies of it with a planted fault."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from filelock import FileLock

from neuro130.analog.parameters import AmplifierParameters
from neuro130.digital.modes import DEFAULT_MODES
from neuro130.pdk_sky130.circuit import Parasitic
from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.process.models import Corner, stock_library
from neuro130.pdk_sky130.tools import run_tool
from neuro130.pdk_sky130.tools.ngspice import SPICEINIT, read_raw
from neuro130.scripts.engine.jobs import JobRunner
from neuro130.verification.amplifiers import surroundings, transients
from neuro130.verification.amplifiers.bandpass import artifacts, imperfections
from neuro130.verification.amplifiers.bandpass.defaults import BandpassLimits
from neuro130.verification.amplifiers.behaviour import measure_behaviour
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.export import write_front_end
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.noise import NOISE_BAND_HZ, band_power, thermal_energy
from neuro130.verification.amplifiers.performance import measure_performance
from neuro130.verification.amplifiers.quick import quick_check
from neuro130.verification.amplifiers.response import Response, differential_output
from neuro130.verification.amplifiers.signoff import signoff
from neuro130.verification.amplifiers.stability import measure_phase_margins
from neuro130.verification.amplifiers.variation import measure_sample

FRONT_END = FrontEnd.schematic(AmplifierParameters())
MODES = {name: DEFAULT_MODES[name] for name in ("wideband", "eeg")}


@pytest.fixture(scope="module")
def checked(tmp_path_factory, worker_id):
    """One quick check for all the workers."""
    root = tmp_path_factory.getbasetemp()
    folder = (root if worker_id == "master" else root.parent) / "amplifier build"
    folder.mkdir(exist_ok=True)
    saved = folder / "checked.pickle"
    with FileLock(folder / "lock"):
        if not saved.exists():
            saved.write_bytes(pickle.dumps(quick_check(FRONT_END, MODES, None, folder)))
    return pickle.loads(saved.read_bytes())


@pytest.fixture
def wideband(checked):
    return checked[0].performances["wideband"]


def changed(prefix, **values):
    """The front end with the named parts changed or, given no values, taken out."""
    parts = FRONT_END.amplifier.parts
    kept = [part for part in parts if not part.name.startswith(prefix)]
    assert len(kept) < len(parts)
    kept += [replace(part, **values) for part in parts if values and part.name.startswith(prefix)]
    return replace(FRONT_END, amplifier=replace(FRONT_END.amplifier, parts=tuple(kept)))


def failures(results):
    return {name: c.detail for name, c in results.checks.items() if c.status != "pass"}


def test_the_default_amplifier_passes_and_beats_the_paper(checked):
    tuned, results = checked
    assert results.passed, failures(results)
    assert {figure.source for figure in results.figures.values()} == {"schematic"}
    for name, limits in BandpassLimits.DEFAULTS["modes"].items():
        found = tuned.performances[name]
        assert found.noise_v < limits.noise and found.power_w < limits.power
        assert found.floor_noise_v < (limits.floor_noise or math.inf)
        assert found.nef < limits.nef and found.response.highpass_hz <= 0.2


def test_the_tables_agree_with_the_modes(checked):
    tuning = checked[0].tuning
    for name, band in tuning.bands.items():
        response = checked[0].performances[name].response
        assert tuning.lowpass_hz[band.lowpass] == pytest.approx(response.lowpass_hz, rel=0.03)
        assert tuning.highpass_hz[band.highpass] == pytest.approx(response.highpass_hz, rel=0.12)


def test_a_wrong_capacitor_and_a_noisy_pair_fail_the_quick_check(tmp_path):
    narrow = changed("input_nmos", w_um=0.5).amplifier
    parts = (replace(p, units=2) if p.name.startswith("feedback") else p for p in narrow.parts)
    faulty = replace(FRONT_END, amplifier=replace(narrow, parts=tuple(parts)))
    mode = MODES["wideband"].model_copy(update={"lowpass": 90e3, "highpass": 1e-3})
    _, results = quick_check(faulty, {"wideband": mode}, None, tmp_path)
    assert set(failures(results)) == set(results.checks)
    assert len(results.checks) == 4


def test_the_lower_corner_leaves_the_gain_of_the_least_feedback_capacitor(tmp_path):
    least = FrontEnd.schematic(AmplifierParameters(gain_db=46, input_capacitance="10 pF"))
    slow, fast = (
        measure_performance(least, Codes(240, code), NOMINAL, folder=tmp_path / str(code)).response
        for code in (12, 156)
    )
    assert slow.highpass_hz < 0.21 and fast.highpass_hz > 100
    assert fast.gain_db == pytest.approx(slow.gain_db, abs=0.35)


def test_the_feedback_resistors_noise_is_put_back_in_full(wideband):
    # Each of the two gives kT/C, of which this share lies above the band's lower edge.
    share = 2 / math.pi * math.atan(wideband.response.highpass_hz / NOISE_BAND_HZ[0])
    expected_v = math.sqrt(2 * thermal_energy(NOMINAL) / 400e-15 * share)
    assert wideband.noise.budget_v["pseudo_resistor.thermal"] == pytest.approx(expected_v, rel=0.05)
    assert wideband.floor_noise_v > wideband.noise_v


def test_the_written_netlist_gives_the_same_figures_on_the_stock_library(
    checked, wideband, tmp_path
):
    text = checked[0].netlists["wideband"].read_text()
    assert ".subckt front_end inp inn outp outn vdd vdd_shared vss" in text
    assert not [line for line in text.splitlines() if line.startswith((".lib", ".inc"))]
    (tmp_path / "front_end.spice").write_text(text)
    (tmp_path / "pdk").symlink_to(stock_library().parent)
    (tmp_path / ".spiceinit").write_text(SPICEINIT)
    (tmp_path / "bench.spice").write_text(
        """a user's bench
.lib pdk/sky130.lib.spice tt
.include front_end.spice
vdd vdd 0 1.8
vshared shared 0 1.8
vp in_p 0 dc 0 ac 0.5
vn in_n 0 dc 0 ac -0.5
xdut in_p in_n out_p out_n vdd shared 0 front_end
.control
set filetype=binary
op
write op.raw
ac dec 12 1m 1meg
write ac.raw
noise v(out_p,out_n) vp dec 10 0.5 60k
setplot previous
write noise.raw
quit 0
.endc
.end
"""
    )
    run_tool(["ngspice", "-b", "bench.spice"], cwd=tmp_path, log=tmp_path / "log", timeout_s=600)
    op, ac, noise = (read_raw(tmp_path / f"{name}.raw") for name in ("op", "ac", "noise"))
    response = Response(ac["frequency"].real, differential_output(ac))
    assert response.gain == pytest.approx(wideband.response.gain, rel=1e-3)
    assert response.highpass_hz == pytest.approx(wideband.response.highpass_hz, rel=0.02)
    assert response.lowpass_hz == pytest.approx(wideband.response.lowpass_hz, rel=0.01)
    assert -op["i(vdd)"][0] == pytest.approx(wideband.current_a, rel=0.01)
    output_v = math.sqrt(band_power(noise["frequency"].real, noise["onoise_spectrum"] ** 2))
    assert output_v == pytest.approx(wideband.noise.output_v, rel=0.005)


def test_the_written_netlist_says_that_its_reference_trim_is_not_the_file_s(wideband, tmp_path):
    text = write_front_end(FRONT_END, "wideband", wideband, tmp_path).read_text()
    assert "* reference_trim=32 here, whatever tuning.json holds" in text.partition(".subckt")[0]


def test_a_mode_name_cannot_leave_the_folder(wideband, tmp_path):
    with pytest.raises(InputError, match="mode name"):
        write_front_end(FRONT_END, "../x", wideband, tmp_path)


def test_the_common_mode_loop_needs_its_damping(checked, tmp_path):
    codes = checked[0].performances["eeg"].codes
    assert min(measure_phase_margins(FRONT_END, codes, NOMINAL, tmp_path).values()) > 60
    margins = measure_phase_margins(changed("damping"), codes, NOMINAL, tmp_path)
    assert margins["first_common_mode"] < 45


def test_recovery_needs_the_reset(checked, tmp_path):
    def settled_s(with_reset):
        arguments = FRONT_END, checked[0].performances["eeg"], 0.05, 0.1, None, with_reset
        return transients.measure_recovery(*arguments, tmp_path).settled_s

    assert settled_s(True) < 0.05 < settled_s(False)


def test_an_artifact_leaves_little_only_with_the_limiter(wideband, tmp_path):
    def left_v(front_end):
        return artifacts.measure_residue(front_end, wideband, wideband.codes, 10e-3, tmp_path)

    assert left_v(FRONT_END) < 20e-6
    assert left_v(changed("limiter", g="vdda")) > 200e-6


@pytest.mark.slow
def test_a_leak_adds_its_shot_noise_and_the_named_code_rescues_it(checked, wideband, tmp_path):
    def leaky(highpass):
        codes = wideband.codes._replace(highpass=highpass)
        return imperfections.measure_leaky(FRONT_END, wideband, codes, 1e-12, tmp_path)

    rescue = imperfections.rescue_code(FRONT_END, checked[0].tuning.highpass_hz, 1e-12)
    left, rescued = leaky(wideband.codes.highpass), leaky(rescue)
    assert left.offset_v > 0.2 and left.noise_v > 2 * wideband.noise_v
    assert rescued.offset_v < 0.03 and rescued.noise_v < 0.7 * left.noise_v


def test_dielectric_loss_adds_what_its_closed_form_gives(wideband):
    """8kT·tan δ / (2πC) for each e-fold of the band, less a little at its two corners."""
    added = imperfections.lossy_noise_v(FRONT_END, wideband, 1e-3) ** 2 - wideband.noise_v**2
    e_folds = math.log(wideband.response.lowpass_hz / NOISE_BAND_HZ[0])
    expected = 8 * thermal_energy(NOMINAL) * 1e-3 / (2 * math.pi * 40e-12) * e_folds
    assert added == pytest.approx(expected, rel=0.03, abs=0)


def test_distortion_shows_once_the_output_clips(wideband, tmp_path):
    def thd(volts):
        return transients.measure_thd(FRONT_END, wideband.codes, NOMINAL, volts, 1e3, tmp_path)

    assert thd(9.4e-3) < 0.005 < thd(30e-3)


def test_leakage_from_both_inputs_needs_the_floor(wideband, tmp_path):
    assert abs(surroundings.measure_common_leakage(FRONT_END, wideband, tmp_path)) < 0.1
    assert surroundings.measure_common_leakage(changed("floor"), wideband, tmp_path) < -1


def test_crosstalk_is_the_capacitive_divider_at_the_victims_input(wideband, tmp_path):
    coupled = replace(FRONT_END, neighbours=(Parasitic("in_p", "in_n", 1e-12),))
    # 1 pF into the electrode's 160 pF and the input's 40 pF, and more as 100 kΩ takes over.
    assert 1 / 201 < surroundings.measure_crosstalk(coupled, wideband, tmp_path) < 1 / 90


def test_a_seed_gives_one_chip_and_another_seed_another(wideband, tmp_path):
    def chip(seed):
        corner, settings = Corner(mismatch_seed=seed), {"wideband": wideband.codes}
        return measure_sample(FRONT_END, settings, corner, NOISE_BAND_HZ, tmp_path)

    first = chip(0)
    assert first == chip(0)
    assert first.offset_v != chip(1).offset_v
    assert 76 < first.cmrr_db["50hz"] < 150 and 76 < first.psrr_db["1khz"] < 170


@pytest.mark.slow
def test_a_supply_switch_that_stays_closed_shows_when_powered_down(wideband, tmp_path):
    stuck = changed("power_switch", g="vssa")
    assert surroundings.measure_powered_down(stuck, wideband, tmp_path) > 0.9 * wideband.current_a


@pytest.mark.slow
def test_start_up_needs_the_reset_switches(wideband, tmp_path):
    assert transients.measure_start_up(changed("reset"), wideband, 0.05, tmp_path).settled_s > 0.05


@pytest.mark.slow
def test_an_input_that_leaks_lets_an_electrode_offset_change_the_gain(wideband, tmp_path):
    leaky = changed("reset_hold_p", s="in_p", g="vdda")
    assert surroundings.measure_offset_gain_change(leaky, wideband, 0.5, tmp_path) > 0.1


@pytest.mark.slow
def test_the_behaviour_is_linear_over_full_scale_and_then_saturates(tmp_path):
    found = measure_behaviour(FRONT_END, MODES["wideband"], tmp_path)
    small, large = np.interp([-5e-3, 25e-3], found.input_v, found.output_v)
    assert small == pytest.approx(-5e-3 * found.gain, rel=0.01)
    assert 0.8 < large < 1.4


@pytest.mark.slow
@pytest.mark.parametrize(("gain_db", "farads"), [(40, 40), (26, 10), (26, 80), (46, 10), (46, 80)])
def test_a_short_signoff_passes_at_the_ends_of_the_range(gain_db, farads, tmp_path):
    parameters = AmplifierParameters(gain_db=gain_db, input_capacitance=farads * 1e-12)
    front_end = FrontEnd.schematic(parameters)
    limits = AmplifierLimits(
        processes=("fs",), supplies=(1.98,), temperatures=(50,), mismatch_runs=3
    )
    tuned, checked = quick_check(front_end, MODES, limits, tmp_path)
    _, results = signoff(
        front_end, tuned.tuning, MODES, limits, JobRunner(tmp_path, store=tmp_path)
    )
    assert not failures(checked | results)
