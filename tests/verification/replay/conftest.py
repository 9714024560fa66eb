import functools
from pathlib import Path

import numpy as np
import pytest

from neuro130.scripts.commands.replay import chip_model
from neuro130.scripts.spec import Spec
from neuro130.verification.replay.recording import Recording


@pytest.fixture(scope="session")
def chip():
    """The default chip's model in a mode, from the simulated schematic."""
    return functools.cache(lambda mode: chip_model(Spec(), mode))


@pytest.fixture(scope="session")
def recording():
    def recording(values, rate_hz):
        values = np.reshape(values, (len(values), -1))
        labels = tuple(f"ch{n}" for n in range(values.shape[1]))
        scales = (1.0,) * len(labels)
        return Recording(
            Path("made"), labels, rate_hz, len(values), scales, lambda a, b: values[a:b]
        )

    return recording
