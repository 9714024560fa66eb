"""Mains rejection with the shared reference, of a chip that is in no wrapper yet."""

from pathlib import Path

from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.input_paths import LinearAmplifier
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.mains.reference import (
    MAINS_HZ,
    Montage,
    mains_rejection_db,
    typical_pads,
)
from neuro130.verification.results import Figure, Results


def linear_amplifier(front_end: FrontEnd, found: Performance, folder: Path) -> LinearAmplifier:
    return front_end.testbench.linear_model(front_end, found, folder)


def mains_rejection(amplifier: LinearAmplifier, channels: int, montage: Montage) -> Results:
    decibels = mains_rejection_db(amplifier, typical_pads(channels), montage)
    of = (
        f"at {MAINS_HZ:g} Hz on GPIO pads, with electrodes 15% apart and a shared reference of"
        f" {montage.reference_area:g} times their area, before the driven ground"
    )
    return Results(figures={"mains.rejection": Figure(decibels, "dB", "model", of)})
