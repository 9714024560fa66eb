"""What a perfect recorder would deliver behind a real electrode."""

import itertools
import math

import numpy as np

from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.behaviour_curves import Behaviour
from neuro130.verification.amplifiers.electrodes import Electrode
from neuro130.verification.replay.front_end import FrontEnd, ideal_band
from neuro130.verification.replay.recording import Recording, Samples

_BLOCK = 2048


def ideal_recording_uv(
    recording: Recording, mode: Mode, electrode: Electrode | None, seed: int = 0
) -> Samples:
    """It has the mode's band and rate, draws no current, and adds only the electrodes' noise."""
    hz, ends_v = np.geomspace(1e-3, 1e7, 121), np.array([-1e3, 0, 1e3])
    nothing = np.zeros(len(hz))
    perfect = Behaviour(hz, ideal_band(mode)(hz), nothing, nothing, ends_v, ends_v, gain=1.0)
    front_end = FrontEnd(recording, mode, perfect, electrode, np.random.default_rng(seed))
    length = round(recording.duration_s * mode.rate)
    blocks = itertools.islice(front_end.blocks(_BLOCK), math.ceil(length / _BLOCK))
    shape = -1, _BLOCK, front_end.points
    means_v = [block.output_v.reshape(shape) @ front_end.weights for block in blocks]
    return np.hstack(means_v).T[:length] * 1e6
