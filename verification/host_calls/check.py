"""The checks of `verify` on the driver's test access."""

import cmath
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from neuro130.digital.conversion import TIMING_LAWS, fit_mode
from neuro130.digital.design import DigitalParameters
from neuro130.digital.sources import Source
from neuro130.digital.testing.impedance import Impedance
from neuro130.digital.verilog import generated
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.verification.access.constants import Access
from neuro130.verification.access.signoff import setup_of
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.benches.converters import benches_of
from neuro130.verification.benches.settings import Settings
from neuro130.verification.benches.simulator import Outcome, core_sources, simulate
from neuro130.verification.benches.suites import judged
from neuro130.verification.converters.model import BehaviouralModel
from neuro130.verification.host_calls.transistors import Transistors
from neuro130.verification.mixed_signal.script import FINDINGS, SCRIPT, load, save
from neuro130.verification.results import Results
from neuro130.verification.results_table import ResultsTable

PERIODS = 16  # a quarter of a host's default, so twice its noise
_PREFIX = "impedance"
_CHANNELS = 3
_MOST_ERROR = 0.1
_ENDS = {
    "50k": cmath.rect(50e3, math.radians(-45)),
    "5meg": cmath.rect(5e6, math.radians(-84)),
}
_BETWEEN = {
    "500k": cmath.rect(500e3, math.radians(-65)),
    "50k_resistor": complex(50e3),
    "5meg_resistor": complex(5e6),
}


def has_rig(digital: DigitalParameters) -> bool:
    """The calls decode frames, so they serve the converters that the decoder knows."""
    return digital.converter.timing in TIMING_LAWS.values()


def _small(digital: DigitalParameters, channels: int) -> DigitalParameters:
    return digital.without_block().model_copy(update={"channels": channels})


def run_on_rig(
    cases: str | Path, digital: DigitalParameters, folder: Path, channels: int = _CHANNELS
) -> Outcome:
    chip = _small(digital, channels)
    rig = generated(Source.read(Path(__file__).with_name("rig.v.j2")), chip)
    modes = {name: fit_mode(mode, chip) for name, mode in benches_of(chip.converter).modes.items()}
    env = Settings(parameters=chip, modes=modes).environment
    sources = core_sources(chip) | dict([rig])
    return simulate(sources, "rig", [cases], folder, parameters={"CHANNELS": channels}, env=env)


def verify_calls(digital: DigitalParameters, folder: Path) -> Results:
    """At the converter's usual clock and at least 10 bits, for which the cases' limits hold."""
    usual = {
        "clock": digital.converter.timing.usual_clock_hz,
        "max_bits": max(digital.max_bits, 10),
    }
    chip, remark = digital.model_copy(update=usual), f", on {_CHANNELS} channels of a model die"
    check = judged(lambda: run_on_rig(f"{__package__}.cases", chip, folder), remark)
    return Results({"benches.rtl.test_access": check})


def judge_impedances(electrodes: Mapping[str, complex], found: Sequence[Impedance]) -> Results:
    table = ResultsTable(_PREFIX, "model")
    of = "magnitude and phase together; the RTL, the amplifier's transistors, the converter's model"
    for (name, ohms), read in zip(electrodes.items(), found, strict=True):
        at = f"{read.magnitude_ohms / 1e3:.4g} kΩ and {read.phase_degrees:.1f}°"
        table.hold(f"{name}.error", abs(read.ohms / ohms - 1), "%", high=_MOST_ERROR, at=at, of=of)
    return table.results


def check_impedance(
    front_end: FrontEnd,
    support: Circuit,
    tuned: Tuned,
    access: Access,
    model: BehaviouralModel,
    tuning_file: Path,
    digital: DigitalParameters,
    full: bool,
    folder: Path,
) -> Results:
    """`measure_impedance` through the serial pin, at the typical corner. `full` adds electrodes."""
    electrodes = _ENDS | (_BETWEEN if full else {})
    widest = max(tuned.performances.values(), key=lambda each: each.response.lowpass_hz)
    analog = Transistors(
        setup_of(front_end, support, tuned, access),
        model,
        _small(digital, len(electrodes)),
        tuple(electrodes.values()),
        widest.noise_v * widest.response.gain,
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / FINDINGS).unlink(missing_ok=True)
    save((analog, tuning_file.read_text(encoding="utf-8-sig")), folder / SCRIPT)
    print("progress: measuring electrodes through the serial pin", flush=True)
    cases = f"{__package__}.impedance_case"
    ran = judged(lambda: run_on_rig(cases, digital, folder, len(electrodes)))
    if ran.status != "pass":
        return Results({f"{_PREFIX}.run": ran})
    return judge_impedances(electrodes, [*load(folder / FINDINGS).values()])
