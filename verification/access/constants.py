"""Measure what the host's driver needs to know of test access."""

import cmath
import math
from pathlib import Path
from typing import NamedTuple

from neuro130.analog.access import tone
from neuro130.analog.access.support import pad_sources
from neuro130.digital.access_constants import AccessConstants
from neuro130.digital.tuning import nearest_code
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.access.bench import PROBE, Script, run_on_bias
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.amplifiers.tone_paths import Driven
from neuro130.verification.amplifiers.warm_start import hinted
from neuro130.verification.results import Results
from neuro130.verification.results_table import ResultsTable

TONE_HZ = 1000.0
_LEAST_LOWPASS_HZ = 4 * TONE_HZ


class Access(NamedTuple):
    constants: AccessConstants
    gain: complex  # from `in_p` alone, at the tone's frequency
    codes: Codes  # of the band in which these were found


def _band(tuned: Tuned) -> tuple[Performance, Codes]:
    """The first mode with the highest upper corner, widened if it would lose the tone."""
    bands = tuned.tuning.bands
    found = tuned.performances[max(tuned.performances, key=lambda name: bands[name].lowpass_hz)]
    if found.response.lowpass_hz < _LEAST_LOWPASS_HZ and (table := tuned.tuning.lowpass_hz):
        return found, found.codes._replace(lowpass=nearest_code(table, _LEAST_LOWPASS_HZ))
    return found, found.codes


def _levels(
    front_end: FrontEnd, support: Circuit, codes: Codes, corner: Corner, folder: Path
) -> tuple[tuple[float, ...], tuple[float, float], float]:
    """The tone's shares of the supply, the direct drive's, and the pad's offset."""
    common = {"tone_positive": 1, "test_tone": 1}
    settings = [{**common, "tone_size": size} for size in range(len(tone.TONE_STEPS))]
    settings.append({**common, "direct_drive": 1, "pad_source": 2})
    script = Script(settings, 50e-6)
    found = run_on_bias(front_end, support, codes, script, PROBE, corner, folder)

    def shares(net: str) -> list[float]:
        return [round(volts / corner.supply_v, 4) for volts in script.settled(found, f"v({net})")]

    middle_v = corner.supply_v * tone.MIDDLE_STEP / tone.LADDER_STEPS
    offset_v = script.settled(found, "v(test_pad_p)")[-1] - middle_v
    sizes = tuple(abs(share) for share in shares("test_p")[:-1])
    return sizes, (shares("watch_n")[-1], shares("watch_p")[-1]), round(offset_v, 4)


def measure_constants(
    front_end: FrontEnd, support: Circuit, tuned: Tuned, folder: Path
) -> tuple[Access, Results]:
    found, codes = _band(tuned)
    steady = hinted(front_end.testbench.steady(front_end), found.voltages)

    def under(control: str) -> tuple[Driven, Driven]:
        tested = steady.with_controls(**{control: 1})
        return front_end.testbench.tone_paths(tested, found, codes, TONE_HZ, folder / control)

    (plain, injected), (loaded, signal) = under("impedance_test"), under("test_signal")
    turning, ratio = 2 * math.pi * TONE_HZ, signal.output_v / loaded.output_v

    injector_f = -injected.input_a.imag / turning
    floor_ohms = injected.output_v / plain.output_v / (1j * turning * injector_f)

    def rounded(value: float) -> float:
        return float(f"{value:.5g}")

    constants = AccessConstants(
        TONE_HZ,
        rounded(injector_f),
        rounded(abs(ratio)),
        round(math.degrees(cmath.phase(ratio)), 2),
        rounded(plain.input_a.imag / turning),
        rounded(plain.input_a.real),
        (rounded(floor_ohms.real), rounded(floor_ohms.imag)),
        *_levels(steady, support, codes, NOMINAL, folder / "levels"),
        pad_sources(front_end.bias),
    )
    table = ResultsTable("test_access", front_end.source)
    table.note("injector", constants.injector_farads, "pF")
    table.note("signal", 1e3 * constants.signal_ratio, "mV/V", of="at the input, for one side")
    table.note("impedance_floor", abs(floor_ohms), "Ω", of="what a shorted input reads")
    table.note("pad_offset", constants.pad_offset_v, "mV")
    return Access(constants, complex(loaded.output_v), codes), table.results
