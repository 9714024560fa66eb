"""From a spec to tuning.json, and from that file alone to the registers."""

import json
from types import SimpleNamespace

import pytest

from neuro130.digital.amplifier_clock import AmplifierClock
from neuro130.digital.driver import Chip
from neuro130.digital.registers import BAND, PULSE, TIMING, TRIMS
from neuro130.digital.tuning import Band, Tuning
from neuro130.scripts.spec import Spec
from neuro130.scripts.tuning_file import write_tuning
from neuro130.verification.amplifiers.bench import Codes
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.host_settings import StoredRegisters, check_host_settings

CLOCKS = {"autozero": AmplifierClock(2000, 2e-6), "chopper": AmplifierClock(24976)}
CUSTOM = {
    "chip": {"channels": 3},
    "amplifier": {"gain_db": 34},
    "adc": {"max_bits": 10, "integrator_capacitance": "8 pF"},
    "clocks": {"core": "6.4 MHz", "serial": "8 MHz"},
    "modes": {
        "wideband": None,
        "spike": {"highpass": 300, "bits": 8, "gain": 2, "rate": 6250},
        "emg": {"highpass": 20, "lowpass": 500, "bits": 8, "gain": 1, "rate": 2500},
    },
    "limits": {"amplifier": {"settling": "200 ms"}},
}


def written(spec, folder):
    """With made-up codes, and a gain that is least in the narrowest band."""
    bands = {
        name: Band(mode.highpass, mode.lowpass, 10 + k, 200 + k, k)
        for k, (name, mode) in enumerate(spec.modes.items())
    }
    tuning = Tuning(30, bands, {}, {}, CLOCKS.get(spec.amplifier.topology))
    performances = {
        name: SimpleNamespace(
            codes=Codes.of(tuning, name),
            response=SimpleNamespace(gain=spec.amplifier.gain * (1 - m.highpass / m.lowpass)),
        )
        for name, m in spec.modes.items()
    }
    model = SimpleNamespace(reference_trim=27, full_scale_v=0.49, source="schematic")
    circuits = Tuned(tuning, performances, {}), model, spec.amplifier, spec.adc
    settling_s = spec.amplifier_limits.settling
    chip = spec.modes, spec.digital, settling_s
    path, results = write_tuning(*circuits, *chip, folder / "tuning.json")
    return Tuning.load(path), results


def test_the_file_alone_sets_a_custom_chip(tmp_path):
    tuning, results = written(Spec.model_validate(CUSTOM), tmp_path)
    assert results.passed, results.checks
    chip, slept = Chip(StoredRegisters(3, 10), tuning), []
    assert chip.configure("spike").highpass == 300
    assert chip.read(TIMING) == {"bits": 8, "gain": 2, "prescale": 2}
    assert chip.read(TRIMS) == {"trim": 30, "reference_trim": 27}
    chip.configure("emg")  # a tick of 1.56 µs, which the default integrator would not take
    assert chip.read(TIMING) == {"bits": 8, "gain": 1, "prescale": 10}
    assert chip.read(BAND) == tuning.bands["emg"].codes
    assert "wideband" not in chip.modes
    assert chip.full_scale_uv == pytest.approx(0.49e6 / 10**1.7, rel=2e-3)
    assert chip.parameters.max_serial_clock == 8e6
    chip.reset_amplifiers(sleep=slept.append)
    assert slept == [0.16]


@pytest.mark.parametrize(
    "topology", ["bandpass", "telescopic", "folded_cascode", "autozero", "chopper"]
)
@pytest.mark.parametrize("clock", ["8.192 MHz", "10 MHz"])
def test_each_topology_gets_its_own_modes_and_clock(topology, clock, tmp_path):
    spec = Spec.model_validate({"amplifier": {"topology": topology}, "clocks": {"core": clock}})
    assert written(spec, tmp_path)[1].passed
    chip = Chip(StoredRegisters(16, 12), Tuning.load(tmp_path / "tuning.json"))
    assert {name: chip.configure(name) for name in chip.modes} == spec.modes
    assert bool(chip.read(PULSE)["width"]) == (topology in CLOCKS)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda file: file.pop("reference_trim"), "reference_trim is 32, and was simulated at 27"),
        (lambda file: file["bands"]["spike"].update(lowpass=7), "lowpass is 7"),
        (lambda file: file["modes"]["spike"].update(bits=7, gain=4), "bits is 7"),
        (lambda file: file.update(clock_hz=4.096e6 * 2.4), "refuses"),
        (lambda file: file.update(channels=8), "another chip"),
        (lambda file: file.update(amplifier_clock=None), "clock is off"),
        (lambda file: file["amplifier_clock"].update(frequency_hz=4000), "runs at 4000 Hz"),
        (lambda file: file["amplifier_clock"].update(zeroing_s=1e-6), "zero lasts 0.977 µs"),
    ],
)
def test_a_file_that_sets_other_than_what_was_simulated_fails(edit, cause, tmp_path):
    spec, path = Spec(amplifier={"topology": "autozero"}), tmp_path / "tuning.json"
    codes = {"spike": Codes.of(written(spec, tmp_path)[0], "spike")._replace(reference_trim=27)}
    file = json.loads(path.read_text())
    edit(file)
    path.write_text(json.dumps(file))
    checks = check_host_settings(path, codes, CLOCKS["autozero"], spec.modes, spec.digital).checks
    assert checks["tuning.spike"].status == "fail"
    assert cause in checks["tuning.spike"].detail
