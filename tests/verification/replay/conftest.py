import functools
import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from neuro130.digital.conversion import frame_length, timing_for
from neuro130.digital.registers import MIN_SPACING
from neuro130.scripts.commands.replay import chip_model
from neuro130.scripts.spec import Spec
from neuro130.verification.benches.simulator import run_bench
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


@pytest.fixture
def require_as_the_rtl_sends(tmp_path):
    """The decisions are by conversion, pulse of `sample` and channel."""

    def require(stream, decisions, chip):
        timing = timing_for(chip.mode, chip.digital)
        settings = {"clock": chip.digital.clock, "timing": asdict(timing)}
        (tmp_path / "settings.json").write_text(json.dumps(settings))
        np.save(tmp_path / "decisions.npy", decisions)
        outcome = run_bench(Path(__file__).with_name("decisions_bench.py"), tmp_path, chip.digital)
        assert outcome.passed == ("play",), outcome.log

        length = frame_length(chip.digital.channels, timing.bits)
        bits, sent = np.unpackbits(np.frombuffer(stream, np.uint8)), np.load(tmp_path / "sent.npy")
        for expected in bits[: len(decisions) * (length + MIN_SPACING)].reshape(len(decisions), -1):
            sent = sent[np.argmax(sent) :]
            assert sent[:length].tolist() == expected[:length].tolist()
            sent = sent[length:]

    return require
