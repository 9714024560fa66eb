"""What an amplifier makes of a tone on its input, and of one on the bus of test access."""

from pathlib import Path
from typing import NamedTuple

from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd, bench, run
from neuro130.verification.amplifiers.response import differential_output


class Driven(NamedTuple):
    """For a volt on one source, with both inputs held."""

    output_v: complex
    input_a: complex  # that `in_p` draws


def measure_tone_paths(
    front_end: FrontEnd, codes: Codes, hz: float, folder: Path
) -> tuple[Driven, Driven]:
    """From the input, and from the tone."""
    stimulus = "vin_p in_p 0 dc 0 ac 1\nvin_n in_n 0 0\nvtone test_p 0 dc 0 ac 0"
    sweep = f"ac lin 1 {hz} {hz}"
    analyses = {"input": sweep, "tone": f"alter @vin_p[acmag]=0\nalter @vtone[acmag]=1\n{sweep}"}
    found = run(bench(front_end, codes, NOMINAL, stimulus), analyses, NOMINAL, folder).values()
    first, second = (Driven(differential_output(v)[0], -v["i(vin_p)"][0]) for v in found)
    return first, second
