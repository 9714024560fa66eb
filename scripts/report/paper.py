"""The published figures, each beside ours."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from neuro130.analog.converters.parameters import DEFAULT_ARCHITECTURE
from neuro130.scripts.spec import Spec
from neuro130.verification.amplifiers.published import ChipFigure, Paper
from neuro130.verification.amplifiers.slow_signals import IMPEDANCE_HZ, LFP_BAND_HZ
from neuro130.verification.amplifiers.variation import REJECTION_HZ
from neuro130.verification.results import Figure, band_text


class Row(NamedTuple):
    name: str
    published: str
    ours: Figure | None
    has_mode: bool = True


def _amplifier_figures(mode: str, paper: Paper) -> Iterator[ChipFigure]:
    def row(label: str, key: str, unit: str) -> Iterator[ChipFigure]:
        if (value := getattr(paper, key)) is not None:
            yield ChipFigure(label, f"{value:g} {unit}".strip(), f"{mode}.{key}", mode)

    yield from row("Gain", "gain", "dB")
    yield from row("High-pass", "highpass", "Hz")
    yield from row("Low-pass", "lowpass", "Hz")
    yield from row(f"Amplifier noise, {band_text(paper.noise_band)}", "noise", "µVrms")
    yield from row(f"Amplifier noise, {band_text(LFP_BAND_HZ)}", "lfp_noise", "µVrms")
    yield from row("Amplifier power", "power", "µW")
    yield from row("NEF", "nef", "")
    yield from row(f"Differential input at {IMPEDANCE_HZ} Hz", "differential_impedance", "MΩ")
    if paper.thd:
        published = f"at most {paper.thd:.2g}% at {paper.thd_input:g} mVpp"
        yield ChipFigure("Amplifier THD", published, f"{mode}.thd", mode)
    for kind, least_db in (("cmrr", paper.cmrr), ("psrr", paper.psrr)):
        for key, hertz in REJECTION_HZ.items() if least_db else ():
            label = f"Median {kind.upper()} at {hertz:g} Hz"
            yield ChipFigure(label, f"over {least_db:g} dB", f"{kind}.{key}.median")


def published_figures(spec: Spec) -> list[ChipFigure]:
    amplifier = spec.amplifier_part
    found = [each for item in amplifier.paper.items() for each in _amplifier_figures(*item)]
    if area := next((paper.area for paper in amplifier.paper.values()), None):
        found.append(ChipFigure("Amplifier area", f"{area:g} mm²", "amplifier.area"))
    # Another converter's sign-off never gives the figures of the paper's own.
    same = spec.adc.architecture == DEFAULT_ARCHITECTURE
    found += [
        row for row in amplifier.chip_figures if same or not row.figure.startswith("converter.")
    ]
    return [*found, *spec.converter_part.chip_figures]


def paper_rows(spec: Spec, figures: Mapping[str, Figure]) -> list[Row]:
    def ours(key: str) -> Figure | None:
        names = (key, f"amplifier.{key}", f"front_end.{key}")
        return next((figures[name] for name in names if name in figures), None)

    return [
        Row(f"{label}, in {mode}", published, ours(key), mode in spec.modes)
        if mode
        else Row(label, published, ours(key))
        for label, published, key, mode in published_figures(spec)
    ]
