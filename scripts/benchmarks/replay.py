"""Replay's speed, and the paper's experiments on public recordings.

python -m neuro130.scripts.benchmarks.replay [FOLDER_OF_RECORDINGS [PICTURE]]
"""

import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuro130.scripts.commands.replay import chip_model
from neuro130.scripts.recordings.options import ReadOptions
from neuro130.scripts.recordings.outputs import write_replay
from neuro130.scripts.recordings.reader import open_recording
from neuro130.scripts.recordings.writer import Header, write_recording
from neuro130.scripts.spec import Spec
from neuro130.verification.amplifiers.electrodes import DEFAULT_ELECTRODE, ELECTRODES
from neuro130.verification.replay import experiments
from neuro130.verification.replay.chain import Chain
from neuro130.verification.replay.comparison import Comparison
from neuro130.verification.replay.filters import Curve
from neuro130.verification.replay.recording import Recording

Row = dict[str, str | float]
_SPIKE_UV = 500
_EYES_OPEN_S, _EYES_CLOSED_S = (0, 25), (65, 75)
FIELD_POTENTIALS = {
    # The rat's file states no unit, so it is scaled to the paper's 1 mV.
    "lfp": ("rat_hippocampus_lfp.npy", 1000 / 3870),
    "ecog": ("human_motor_ecog.npy", 1.0),
}


def speed(spec: Spec, mode: str = "wideband", seconds: float = 10) -> list[Row]:
    """Every channel from file to file, with the parameters already simulated and no plot."""
    chip, rows = chip_model(spec, mode), list[Row]()
    rate_hz, channels = chip.mode.rate, spec.chip.channels
    header = Header([f"ch{number}" for number in range(channels)], rate_hz)
    options = ReadOptions(rate_hz, scale_uv=1)

    def run(folder: Path, suffix: str, length_s: float, traced: bool) -> float:
        rng, source = np.random.default_rng(0), folder / f"in{suffix}"
        blocks = (
            rng.normal(0, 100, (1000, channels)) for _ in range(int(length_s * rate_hz / 1000))
        )
        write_recording(source, header, blocks)
        if traced:
            tracemalloc.start()
        start = time.process_time()
        with open_recording(source, options) as recording:
            chain = Chain(recording, chip, ELECTRODES[DEFAULT_ELECTRODE])
            write_replay(chain, folder / f"out{suffix}", "")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / 1e6 if traced else length_s / (time.process_time() - start)

    with tempfile.TemporaryDirectory() as scratch:
        for suffix in (".npy", ".edf", ".csv"):
            pace = run(Path(scratch), suffix, seconds, traced=False)
            rows.append({"name": f"speed, {suffix}", "value": pace, "unit": "x real time"})
        for length_s in (seconds / 5, 2 * seconds):
            peak = run(Path(scratch), ".npy", length_s, traced=True)
            rows.append(
                {"name": f"arrays at their peak, {length_s:g} s", "value": peak, "unit": "MB"}
            )
    return rows


class Run(NamedTuple):
    """The first channel of a replay."""

    given: Curve
    given_hz: float
    output: Curve
    output_hz: float
    comparison: Comparison


def _run(spec: Spec, mode: str, recording: Recording, electrode: str) -> Run:
    chain = Chain(recording, chip_model(spec, mode), ELECTRODES[electrode])
    comparison, blocks = Comparison(chain.chip.mode.rate, chain.length, 1), []
    for played in chain.play():
        comparison.add(played)
        blocks.append(played.output_uv[:, 0])
    given = recording.read()[:, 0]
    return Run(given, recording.rate_hz, np.concatenate(blocks), comparison.rate_hz, comparison)


def spike_run(spec: Spec, folder: Path, electrode: str = DEFAULT_ELECTRODE) -> Run:
    """Scaled so that the median large spike is 500 µV deep."""
    with open_recording(folder / "cockroach_spikes.wav", ReadOptions(scale_uv=1)) as recording:
        trace = recording.read()[:, 0]
        depth = np.median(trace) - np.median(trace[experiments.troughs(trace, recording.rate_hz)])
        return _run(spec, "spike", replace(recording, scales_uv=(_SPIKE_UV / depth,)), electrode)


def alpha_run(spec: Spec, folder: Path) -> Run:
    options = ReadOptions(columns="EXG Channel 6")
    with open_recording(folder / "openbci_eeg.txt", options) as recording:
        return _run(spec, "eeg", recording, DEFAULT_ELECTRODE)


def field_potential_run(spec: Spec, folder: Path, mode: str) -> Run:
    name, scale_uv = FIELD_POTENTIALS[mode]
    with open_recording(folder / name, ReadOptions(1000, scale_uv)) as recording:
        return _run(spec, mode, recording, DEFAULT_ELECTRODE)


def alpha_rise(trace: Curve, rate_hz: float) -> float:
    low, high = (experiments.alpha_uv(trace, rate_hz, s) for s in (_EYES_OPEN_S, _EYES_CLOSED_S))
    return high / low


def _draw(path: Path, spikes: experiments.Spikes, alpha: Run) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(1e3 * spikes.offsets_s, spikes.shapes[:40].T, "k", linewidth=0.6, alpha=0.5)
    left.set(title="The first forty recovered spikes", xlabel="Time (ms)", ylabel="Output (µV)")
    for span_s, colour in ((_EYES_OPEN_S, "C0"), (_EYES_CLOSED_S, "C3")):
        name = "{} to {} s".format(*span_s)
        for trace, rate_hz, style, side in (
            (*alpha[:2], "o", "input"),
            (*alpha[2:4], "-", "output"),
        ):
            hz, power = (curve[4:61] for curve in experiments.spectrum(trace, rate_hz, span_s))
            right.semilogy(hz, power, colour + style, markersize=2.5, label=f"{name}, {side}")
    right.set(title="The rise of alpha", xlabel="Frequency (Hz)", ylabel="µV²/Hz")
    right.legend(fontsize=8)
    figure.savefig(path, dpi=90)


def paper_experiments(spec: Spec, folder: Path, picture: Path | None = None) -> list[Row]:
    figures: list[tuple[str, float, str]] = []
    for electrode in ("microelectrode_1m", DEFAULT_ELECTRODE):
        spikes = experiments.recovered_spikes(*spike_run(spec, folder, electrode)[:4])
        for name in ("large", "recovered", "at_same_threshold", "spurious"):
            figures.append((f"spike, {electrode}, {name}", getattr(spikes, name), "spikes"))
    alpha = alpha_run(spec, folder)
    figures.append(("eeg, alpha rise, input", alpha_rise(*alpha[:2]), "x"))
    figures.append(("eeg, alpha rise, output", alpha_rise(*alpha[2:4]), "x"))
    for mode in FIELD_POTENTIALS:
        score = field_potential_run(spec, folder, mode).comparison.score(0)
        figures.append((f"{mode}, correlation", score.correlation, ""))
        figures.append((f"{mode}, SNR", score.snr_db, "dB"))
    if picture:
        _draw(picture, spikes, alpha)
    return [{"name": name, "value": value, "unit": unit} for name, value, unit in figures]


if __name__ == "__main__":
    paths = [Path(argument) for argument in sys.argv[1:3]]
    for row in paper_experiments(Spec(), *paths) if paths else speed(Spec()):
        print(f"{row['name']:50}{row['value']:10.5g} {row['unit']}")
