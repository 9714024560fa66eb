"""The picture of a replay: input against output, in time and in frequency."""

from pathlib import Path

import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure

from neuro130.pdk_sky130 import ownership
from neuro130.verification.replay.comparison import PLOTTED_CHANNELS, Comparison, Spectrum
from neuro130.verification.replay.recording import Recording

INPUT, OUTPUT, ERROR = "#222222", "#e8710a", "#1a73e8"
_ROWS_AT_ONCE = 1 << 14


def _input_spectrum(recording: Recording, output_hz: float) -> Spectrum:
    size = int(np.clip(2048 * recording.rate_hz / output_hz, 256, 1 << 16))
    spectrum = Spectrum(recording.rate_hz, recording.length, size)
    for block in recording.blocks(_ROWS_AT_ONCE):
        spectrum.add(block[:, :PLOTTED_CHANNELS])
    return spectrum


def _drawable(text: str) -> str:
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return "".join(letter if font.get_char_index(ord(letter)) else "?" for letter in text)


def plot_replay(path: Path, title: str, recording: Recording, comparison: Comparison) -> None:
    """One row for each of the first channels."""
    rows, rate_hz = len(comparison.details), comparison.rate_hz
    figure = Figure((13, 0.9 + 2.4 * rows), layout="constrained")
    figure.suptitle(_drawable(title), parse_math=False)
    grid = figure.subplots(rows, 3, squeeze=False)
    spectra = (
        (_input_spectrum(recording, rate_hz), "input, as recorded", INPUT),
        (comparison.spectra["output"], "output", OUTPUT),
        (comparison.spectra["error"], "error", ERROR),
    )
    low, high = comparison.envelope
    seconds = np.linspace(0, (comparison.length - 1) / rate_hz, len(low))
    for channel, (whole, detail, frequency) in enumerate(grid):
        start, traces = comparison.details[channel]
        times = (start + np.arange(len(traces))) / rate_hz
        for at, (name, colour) in enumerate((("input, in the band", INPUT), ("output", OUTPUT))):
            edges = low[:, at, channel], high[:, at, channel]
            whole.fill_between(seconds, *edges, color=colour, alpha=0.7, linewidth=0.6)
            detail.plot(times, traces[:, at], color=colour, linewidth=1.6 - 0.7 * at, label=name)
        detail.plot(times, traces[:, 1] - traces[:, 0], color=ERROR, linewidth=0.6, label="error")
        detail.ticklabel_format(useOffset=False)
        detail.locator_params("x", nbins=5)
        for spectrum, name, colour in spectra:
            density = np.maximum(spectrum.density[1:, channel], 1e-4)
            frequency.loglog(spectrum.frequency_hz[1:], density, colour, linewidth=0.9, label=name)
        label = recording.labels[channel][:30]
        label = label if _drawable(label) == label else f"channel {channel + 1}"
        whole.set_ylabel(f"{label} (µV)", parse_math=False)
        frequency.set_ylabel("µV/√Hz")
    titles = "Whole recording", "About the largest input", "Spectra"
    for axes, name in zip(grid[0], titles, strict=True):
        axes.set_title(name, fontsize=10)
    for axes in grid[0, 1:]:
        axes.legend(fontsize=8)
    for axes, name in zip(grid[-1], ("Time (s)", "Time (s)", "Frequency (Hz)"), strict=True):
        axes.set_xlabel(name)
    with ownership.writing(path) as draft:
        figure.savefig(draft, dpi=100)
