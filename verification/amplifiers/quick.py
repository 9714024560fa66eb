"""The amplifier's part of a build: tune each mode, check it, and write its netlist."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from neuro130.digital.modes import Mode
from neuro130.digital.tuning import Tuning
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.export import write_front_end
from neuro130.verification.amplifiers.figures import amplifier_noise, hold_band
from neuro130.verification.amplifiers.limits import AmplifierLimits
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.results import Results
from neuro130.verification.results_table import ResultsTable


class Tuned(NamedTuple):
    tuning: Tuning
    performances: dict[str, Performance]  # by mode, of a typical chip
    netlists: dict[str, Path]  # by mode


def _warn_of_signoff(table: ResultsTable, name: str, mode: Mode, limits: AmplifierLimits) -> None:
    for key in ("noise", "power", "nef"):
        most = getattr(limits.of_mode(name), key)
        table.warn(f"{name}.{key}", f"limits.amplifier.modes.{name}.{key}", None, most)
    for corner in ("highpass", "lowpass"):
        aim, key = getattr(mode, corner), f"{corner}_tolerance"
        room = aim * getattr(limits, key)
        table.warn(f"{name}.{corner}", f"limits.amplifier.{key}", aim - room, aim + room)


def quick_check(
    front_end: FrontEnd, modes: Mapping[str, Mode], limits: AmplifierLimits | None, folder: Path
) -> tuple[Tuned, Results]:
    """Gain, corners and noise in every mode, at the typical corner. Netlists go to `spice/`."""
    parameters, testbench = front_end.parameters, front_end.testbench
    limits = testbench.limits.in_force(parameters, limits)
    print("progress: finding the register codes", flush=True)
    tuning = testbench.tune(front_end, modes, folder / "tuning")
    table = ResultsTable("front_end", front_end.source)
    gain_db = parameters.gain_db - limits.gain_tolerance, parameters.gain_db + limits.gain_tolerance
    tuned = Tuned(tuning, {}, {})
    measured: dict[tuple[Codes, tuple[float, float]], Performance] = {}
    for name, mode in modes.items():
        print(f"progress: measuring {name}", flush=True)
        mode_limits = limits.of_mode(name)
        codes, band_hz = setting = Codes.of(tuning, name), mode_limits.noise_band
        if setting not in measured:
            scratch = folder / f"setting{len(measured)}"
            measured[setting] = testbench.performance(
                front_end, codes, NOMINAL, band_hz, folder=scratch
            )
        found = tuned.performances[name] = measured[setting]
        tuned.netlists[name] = write_front_end(front_end, name, found, folder / "spice")
        hold_band(table, name, mode, found, gain_db, (limits.build_tolerance,) * 2)
        of = amplifier_noise(band_hz)
        table.hold(f"{name}.noise", found.noise_v, "µVrms", high=mode_limits.build_noise, of=of)
        table.note(f"{name}.power", found.power_w, "µW")
        table.note(f"{name}.bias_power", found.bias_current_a * NOMINAL.supply_v, "µW")
        table.note(f"{name}.nef", found.nef, "")
        testbench.judge_build(table, name, found, limits)
        _warn_of_signoff(table, name, mode, limits)
    return tuned, table.results
