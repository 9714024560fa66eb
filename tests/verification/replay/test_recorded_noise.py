"""The figure of recorded noise, against the samples that the whole chip's model decodes."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

from neuro130.scripts.catalog import Amplifier, Registry
from neuro130.scripts.spec import Spec
from neuro130.verification.amplifiers.behaviour_curves import small_signal_behaviour
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.electrodes import ELECTRODES
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.converters import channel_signoff
from neuro130.verification.converters.limits import ConverterLimits
from neuro130.verification.converters.testbench import ConverterData
from neuro130.verification.recorded_noise import RECORD_S, recorded_noise, with_warnings
from neuro130.verification.replay.chain import Chain
from neuro130.verification.results import Results

# Near those that tuning finds.
CODES = {
    ("bandpass", "wideband"): Codes(240, 40),
    ("bandpass", "eeg"): Codes(19, 39),
    ("autozero", "spike"): Codes(236, 40),
    ("telescopic", "wideband"): Codes(236, 36),
    ("folded_cascode", "lfp"): Codes(39, 50),
    ("chopper", "wideband"): Codes(213, 89, segments=7),
}
QUICK = [("bandpass", "eeg"), ("autozero", "spike")]


def measured(topology, mode, folder):
    spec = Spec(amplifier={"topology": topology}, chip={"channels": 2})
    front_end = FrontEnd.schematic(spec.amplifier)
    return spec, front_end.testbench.performance(
        front_end, CODES[topology, mode], NOMINAL, folder=folder
    )


@pytest.mark.parametrize(
    ("topology", "mode"),
    [each if each in QUICK else pytest.param(*each, marks=pytest.mark.slow) for each in CODES],
)
def test_the_figure_is_the_noise_in_the_decoded_samples(topology, mode, chip, recording, tmp_path):
    spec, found = measured(topology, mode, tmp_path)
    settings, converter = spec.modes[mode], chip("eeg").converter
    noisy = "ms306_in_vivo"
    figures = recorded_noise(
        {mode: found}, converter, {mode: settings}, spec.digital, noisy
    ).figures
    whole = replace(
        chip("eeg"),
        mode=settings,
        digital=spec.digital,
        amplifier=small_signal_behaviour(found),
        converter=replace(converter, offset_v=0),  # on the edge between two codes
        full_scale_uv=1e6 * converter.full_scale_v / found.response.gain,
    )
    silence = recording(np.zeros((round(100 * (RECORD_S + 1)), 2)), 100)
    for key, electrode in (("noise", None), ("noise_with_electrode", ELECTRODES[noisy])):
        samples = np.vstack([each.output_uv for each in Chain(silence, whole, electrode).play()])
        hz, power = signal.periodogram(samples[round(settings.rate) :].T, settings.rate, "hann")
        decoded = np.sqrt(power[:, hz > 0.45].mean(axis=0).sum() * hz[1])
        figure = figures[f"recorded.{mode}.{key}"]
        assert figure.value == pytest.approx(decoded, rel=0.1)
        assert "samples" in figure.of and "0.5 Hz to" in figure.of
    assert (
        figures[f"recorded.{mode}.noise_with_drift"].value
        >= figures[f"recorded.{mode}.noise"].value
    )


def test_the_comparison_covers_every_topology():
    assert {topology for topology, _ in CODES} == set(Registry(Amplifier).names)


def test_a_modes_noise_limit_holds_the_samples_and_build_warns_of_it(chip, tmp_path):
    spec, found = measured("bandpass", "eeg", tmp_path)
    modes, tuned = {"eeg": spec.modes["eeg"]}, Tuned(None, {"eeg": found}, {})
    data = ConverterData(chip("eeg").converter)
    testbench = SimpleNamespace(sign_off=lambda *_: (data, Results()))
    for most_v, status in ((3e-6, "pass"), (1e-6, "fail")):
        limits = ConverterLimits(modes={"eeg": {"noise": most_v}})
        noise = recorded_noise(tuned.performances, chip("eeg").converter, modes, spec.digital)
        built = with_warnings(noise, modes, limits)
        assert len(built.warnings) == (status == "fail") and not built.checks
        given = None, spec.adc, tuned.performances, modes, spec.digital, limits, None, False
        _, signed = channel_signoff.sign_off_channel(testbench, *given)
        assert signed.figures == built.figures
        assert signed.checks["recorded.eeg.noise"].status == status
