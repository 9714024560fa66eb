"""Measure what the host's driver needs to know of test access."""

import cmath
import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.analog.access import tone
from neuro130.analog.access.support import pad_sources
from neuro130.digital.access_constants import AccessConstants
from neuro130.digital.tuning import nearest_code
from neuro130.pdk_sky130.circuit import Circuit
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.access.bench import PROBE, Script, run_on_bias
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd, bench, run
from neuro130.verification.amplifiers.chopper import model as chopped
from neuro130.verification.amplifiers.chopper.performance import ChoppedPerformance
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.quick import Tuned
from neuro130.verification.amplifiers.response import differential_output
from neuro130.verification.amplifiers.warm_start import hinted
from neuro130.verification.periodic.elements import GROUND, resistor
from neuro130.verification.results import Results
from neuro130.verification.results_table import ResultsTable

TONE_HZ = 1000.0
_LEAST_LOWPASS_HZ = 4 * TONE_HZ


class Driven(NamedTuple):
    """For a volt on one source, with both inputs held."""

    output_v: complex
    input_a: complex  # that `in_p` draws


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


def _continuous(front_end: FrontEnd, codes: Codes, folder: Path) -> tuple[Driven, Driven]:
    """From the input, and from the tone."""
    stimulus = "vin_p in_p 0 dc 0 ac 1\nvin_n in_n 0 0\nvtone test_p 0 dc 0 ac 0"
    sweep = f"ac lin 1 {TONE_HZ} {TONE_HZ}"
    analyses = {"input": sweep, "tone": f"alter @vin_p[acmag]=0\nalter @vtone[acmag]=1\n{sweep}"}
    found = run(bench(front_end, codes, NOMINAL, stimulus), analyses, NOMINAL, folder).values()
    first, second = (Driven(differential_output(v)[0], -v["i(vin_p)"][0]) for v in found)
    return first, second


def _chopped(
    front_end: FrontEnd, codes: Codes, edge_siemens: float, folder: Path
) -> tuple[Driven, Driven]:
    model = chopped.measure_model(front_end, codes, NOMINAL, folder)
    moved = replace(model, amplifier=tuple(e.on({"test_p": "tone"}) for e in model.amplifier))
    extras = (
        resistor("tone", "tone", GROUND, chopped.HELD_OHMS),
        resistor("edges", "in_p", "in_n", 1 / edge_siemens),
    )
    whole = chopped.network(moved.on_quiet_lines, chopped.source("p"), chopped.source("n"), extras)
    lead = {"tissue_p": 1 / chopped.HELD_OHMS, "in_p": -1 / chopped.HELD_OHMS}
    output, current = (whole.sensitivity(at, np.array([TONE_HZ])) for at in (chopped.OUTPUT, lead))
    first, second = (
        Driven(output.transfer({net: 1.0})[0], current.transfer({net: 1.0})[0])
        for net in ("tissue_p", "tone")
    )
    return first, second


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
        if isinstance(found, ChoppedPerformance):
            return _chopped(tested, codes, found.edge_siemens, folder / control)
        return _continuous(tested, codes, folder / control)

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
