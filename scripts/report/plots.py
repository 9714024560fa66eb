"""The report's plots."""

import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.amplifiers.signoff import AmplifierReport
from neuro130.verification.amplifiers.variation import Sample
from neuro130.verification.converters.testbench import ConverterData
from neuro130.verification.results import band_text

_PANEL_INCHES = 3.6
_SPAN_DB = 50


class Plot(NamedTuple):
    title: str
    caption: str
    png: bytes | None  # absent until its figures have been measured


def _panels(count: int, draw: Callable[[Sequence[Axes]], None]) -> bytes:
    figure = Figure(figsize=(3 * _PANEL_INCHES, _PANEL_INCHES), layout="constrained")
    panels = figure.subplots(1, count, squeeze=False)[0]
    draw(panels)
    for panel in panels:
        panel.grid(alpha=0.3)
        if panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize="small")
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=100, metadata={"Software": None})
    return png.getvalue()


def _response(performances: Mapping[str, Performance]) -> bytes:
    def draw(panels: Sequence[Axes]) -> None:
        gain, phase = panels
        for name, found in performances.items():
            hertz, transfer = found.response.frequency_hz, found.response.transfer
            gain.semilogx(hertz, 20 * np.log10(np.abs(transfer)), label=name)
            phase.semilogx(hertz, np.degrees(np.unwrap(np.angle(transfer))))
        top = max(found.response.gain_db for found in performances.values())
        gain.set(xlabel="Hz", ylabel="Gain, dB", ylim=(top - _SPAN_DB, top + 3))
        phase.set(xlabel="Hz", ylabel="Phase, degrees")

    return _panels(2, draw)


def _noise(performances: Mapping[str, Performance]) -> bytes:
    def draw(panels: Sequence[Axes]) -> None:
        density, budget = panels
        for name, found in performances.items():
            at_input = found.noise.density / found.response.gain * 1e9
            density.loglog(found.noise.frequency_hz, at_input, label=name)
        density.set(xlabel="Hz", ylabel="Input-referred, nV/√Hz")
        name, found = next(iter(performances.items()))
        largest = sorted(found.noise.budget_v.items(), key=lambda item: item[1])[-8:]
        budget.barh([n for n, _ in largest], [v / found.response.gain * 1e6 for _, v in largest])
        budget.set(xlabel=f"µVrms in {name}, {band_text(found.noise.band_hz)}")

    return _panels(2, draw)


def _linearity(data: ConverterData) -> bytes:
    def draw(panels: Sequence[Axes]) -> None:
        inl, *between, spectrum = panels
        first = next(iter(data.inl))
        inl.plot(*data.inl[first], label="model")
        if data.sweep:
            inl.plot(*data.sweep, "o", label="error of the transistors")
        inl.set(xlabel=f"Code at {first}", ylabel="INL, LSB")
        for dnl in between:
            dnl.plot(*data.dnl[first])
            dnl.set(xlabel=f"Code at {first}", ylabel="DNL, LSB")
        for name, (hertz, level_db) in data.spectra.items():
            spectrum.semilogx(hertz, level_db, label=name, linewidth=0.6)
        spectrum.set(xlabel="Hz", ylabel="dB against full scale")

    return _panels(3 if data.dnl else 2, draw)


def _corners(report: AmplifierReport) -> bytes:
    samples = report.corners

    def draw(panels: Sequence[Axes]) -> None:
        band, noise = panels
        mode = next(iter(samples[0].bands))
        for process in dict.fromkeys(sample.corner.process for sample in samples):
            chosen = [sample for sample in samples if sample.corner.process == process]
            bands = [sample.bands[mode] for sample in chosen]
            band.plot([b.lowpass_hz for b in bands], [b.gain_db for b in bands], "o", label=process)
            noise.plot([s.nef for s in chosen], [s.noise_v * 1e6 for s in chosen], "o")
        band.set(xlabel=f"Low-pass in {mode}, Hz", ylabel="Gain, dB")
        noise_band = band_text(report.limits.of_mode(mode).noise_band)
        noise.set(xlabel="NEF", ylabel=f"Amplifier noise in {mode},\n{noise_band}, µVrms")

    return _panels(2, draw)


def _mismatch(samples: Sequence[Sample]) -> bytes:
    def draw(panels: Sequence[Axes]) -> None:
        gain, cmrr, psrr = panels
        gain.hist([next(iter(sample.bands.values())).gain_db for sample in samples], bins=20)
        for key in samples[0].cmrr_db:
            cmrr.hist([sample.cmrr_db[key] for sample in samples], 20, label=key, alpha=0.6)
            psrr.hist([sample.psrr_db[key] for sample in samples], 20, label=key, alpha=0.6)
        for panel, name in zip(panels, ("Gain", "CMRR", "PSRR"), strict=True):
            panel.set(xlabel=f"{name}, dB", ylabel="Runs")
            panel.locator_params(axis="x", nbins=5)
            panel.ticklabel_format(useOffset=False)

    return _panels(3, draw)


def all_plots(measured: Mapping[str, Any]) -> list[Plot]:
    """`measured` holds the values of the steps that have finished, by the steps' names."""
    tuned, amplifier = measured.get("front_end"), measured.get("amplifier_signoff")
    converter = measured.get("converter_signoff")
    performances = tuned.performances if tuned else None
    return [
        Plot(
            "Response",
            "The extracted amplifier on its bias, at the typical corner.",
            _response(performances) if performances else None,
        ),
        Plot(
            "Amplifier noise",
            "The extracted amplifier alone: its output noise over its mid-band gain, with the"
            " noise that the models omit put back, and its largest sources.",
            _noise(performances) if performances else None,
        ),
        Plot(
            "Linearity",
            "The converter's model, measured from the extracted circuit, and on the right the"
            " spectrum of its codes with a sine at the electrodes.",
            _linearity(converter) if converter and converter.inl else None,
        ),
        Plot(
            "PVT corners",
            "The extracted amplifier, with each chip's own trim, over supply and temperature.",
            _corners(amplifier) if amplifier and amplifier.corners else None,
        ),
        Plot(
            "Monte Carlo",
            "The extracted amplifier in seeded Monte Carlo runs.",
            _mismatch(amplifier.mismatch) if amplifier and amplifier.mismatch else None,
        ),
    ]
