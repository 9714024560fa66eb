"""The `chopper` amplifier's answer to a tone on its input, and on the bus of test access."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd
from neuro130.verification.amplifiers.chopper import model as chopped
from neuro130.verification.amplifiers.tone_paths import Driven
from neuro130.verification.periodic.elements import GROUND, resistor


def chopped_tone_paths(
    front_end: FrontEnd, codes: Codes, hz: float, edge_siemens: float, folder: Path
) -> tuple[Driven, Driven]:
    model = chopped.measure_model(front_end, codes, NOMINAL, folder)
    moved = replace(model, amplifier=tuple(e.on({"test_p": "tone"}) for e in model.amplifier))
    extras = (
        resistor("tone", "tone", GROUND, chopped.HELD_OHMS),
        resistor("edges", "in_p", "in_n", 1 / edge_siemens),
    )
    whole = chopped.network(moved.on_quiet_lines, chopped.source("p"), chopped.source("n"), extras)
    lead = {"tissue_p": 1 / chopped.HELD_OHMS, "in_p": -1 / chopped.HELD_OHMS}
    output, current = (whole.sensitivity(at, np.array([hz])) for at in (chopped.OUTPUT, lead))
    first, second = (
        Driven(output.transfer({net: 1.0})[0], current.transfer({net: 1.0})[0])
        for net in ("tissue_p", "tone")
    )
    return first, second
