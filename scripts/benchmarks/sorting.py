"""How many units a spike sorter finds behind each converter, and behind an ideal recorder.

It needs the extra `neuro130[sorting]`.
"""

import importlib.util
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.benchmarks.rows import Row
from neuro130.scripts.commands.replay import chip_model
from neuro130.scripts.spec import Spec
from neuro130.verification.amplifiers.electrodes import Electrode
from neuro130.verification.replay.chain import Chain, ChipModel
from neuro130.verification.replay.filters import Curve
from neuro130.verification.replay.ideal import ideal_recording_uv
from neuro130.verification.replay.recording import Recording, Samples

UNITS, SECONDS, ELECTRODE = 20, 30.0, "500k"
SORTER = "tridesclous2"
RECOVERED = 0.8  # the accuracy at which SpikeInterface calls a unit well detected
IDEAL, SECOND_ORDER = "ideal recorder", "second order, wideband"
_CHANNELS, _RATE_HZ = 16, 30_000.0
_LFP_UV, _LFP_CORNER_HZ = (200, 50), 3.0  # rms: what the channels share, and each one's own
_THETA_UV, _THETA_HZ = 200, 8.0


class GroundTruth(NamedTuple):
    recording: Recording
    probe: Any  # probeinterface's
    spikes_s: dict[str, Curve]  # by unit


def _lfp_uv(length: int, rng: np.random.Generator) -> Samples:
    """Theta, on a background whose power falls as 1/f² and, above 100 Hz, as 1/f⁴."""
    sections = np.vstack(
        [signal.butter(1, hz, output="sos", fs=_RATE_HZ) for hz in (_LFP_CORNER_HZ, 100)]
    )
    slow = signal.sosfilt(sections, rng.standard_normal((1 + _CHANNELS, length))).T
    slow /= slow.std(axis=0)
    theta = _THETA_UV * np.sin(2 * np.pi * _THETA_HZ * np.arange(length)[:, None] / _RATE_HZ)
    return np.asarray(theta + _LFP_UV[0] * slow[:, :1] + _LFP_UV[1] * slow[:, 1:])


def ground_truth(seed: int = 0, seconds: float = SECONDS) -> GroundTruth:
    """SpikeInterface's default probe, units, firing and background, with LFP added."""
    from spikeinterface.core import generate_ground_truth_recording

    made, sorting = generate_ground_truth_recording(
        [seconds], _RATE_HZ, _CHANNELS, UNITS, seed=seed
    )
    values = made.get_traces()
    values += _lfp_uv(len(values), np.random.default_rng([seed, 1]))
    labels, scales = tuple(map(str, made.channel_ids)), (1.0,) * _CHANNELS
    recording = Recording(
        Path("ground truth"), labels, _RATE_HZ, len(values), scales, lambda a, b: values[a:b]
    )
    spikes_s = {unit: sorting.get_unit_spike_train(unit) / _RATE_HZ for unit in sorting.unit_ids}
    return GroundTruth(recording, made.get_probe(), spikes_s)


def accuracies(truth: GroundTruth, samples_uv: Curve, rate_hz: float, folder: Path) -> Curve:
    """Of each true unit: its spikes found, over those and the missed and the false."""
    from spikeinterface.comparison import compare_sorter_to_ground_truth
    from spikeinterface.core import NumpySorting, read_binary
    from spikeinterface.sorters import run_sorter

    trains = {unit: np.round(s * rate_hz).astype(np.int64) for unit, s in truth.spikes_s.items()}
    with tempfile.TemporaryDirectory(dir=folder) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The extractor is not serializable")
        samples_uv.astype(np.float32).tofile(raw := Path(scratch) / "samples.raw")
        recording = read_binary(raw, rate_hz, "float32", _CHANNELS, gain_to_uV=1, offset_to_uV=0)
        recording.set_probe(truth.probe)
        options = {"seed": 0, "save_array": False, "job_kwargs": {"n_jobs": 1}}
        options["cache_preprocessing_mode"] = "folder"
        found = run_sorter(SORTER, recording, Path(scratch) / "sorted", **options)
        known = NumpySorting.from_unit_dict(trains, rate_hz)
        comparison = compare_sorter_to_ground_truth(known, found, exhaustive_gt=True)
        return np.asarray(comparison.get_performance()["accuracy"], float)


def sorted_behind(
    chips: Mapping[str, ChipModel], truth: GroundTruth, electrode: Electrode, folder: Path
) -> Iterator[tuple[str, Curve]]:
    """The accuracies behind an ideal recorder of the first chip's mode, then behind each chip."""
    mode = next(iter(chips.values())).mode
    ideal_uv = ideal_recording_uv(truth.recording, mode, electrode)
    yield IDEAL, accuracies(truth, ideal_uv, mode.rate, folder)
    for name, chip in chips.items():
        blocks = Chain(truth.recording, chip, electrode).play()
        samples_uv = np.vstack([block.output_uv for block in blocks], dtype=np.float32)
        yield name, accuracies(truth, samples_uv, chip.mode.rate, folder)


def units_recovered(folder: Path, seed: int = 0) -> Iterator[Row]:
    if not importlib.util.find_spec("spikeinterface"):
        raise InputError("the sorting benchmark needs: pip install 'neuro130[sorting]'")
    spec = Spec.model_validate({"adc": {"architecture": "second_order"}, "electrode": ELECTRODE})
    chips = {SECOND_ORDER: chip_model(spec, "wideband")}
    chips |= {f"first order, {m}": chip_model(Spec(), m) for m in ("wideband", "spike")}
    counts: dict[str, int] = {}
    for name, scores in sorted_behind(chips, ground_truth(seed), spec.electrode.circuit, folder):
        counts[name] = int((scores >= RECOVERED).sum())
        least = counts[IDEAL] - 1 if name == SECOND_ORDER else None
        yield Row(f"sorting: {name}, units recovered", counts[name], f"of {UNITS}", least)
        yield Row(f"sorting: {name}, mean accuracy", float(scores.mean()), "")
