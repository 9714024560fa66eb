"""Run a chain to its end, into files."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.files import naming
from neuro130.scripts.recordings.writer import Header, write_recording
from neuro130.verification.replay.chain import Chain
from neuro130.verification.replay.comparison import Comparison
from neuro130.verification.replay.recording import Samples


def write_replay(chain: Chain, out: Path, title: str, capture: Path | None = None) -> Comparison:
    labels, rate_hz = chain.recording.labels, chain.chip.mode.rate
    comparison = Comparison(rate_hz, chain.length, len(labels))
    with ExitStack() as files:
        draft = files.enter_context(ownership.writing(capture)) if capture else None
        stream = files.enter_context(draft.open("wb")) if draft else None

        def blocks() -> Iterator[Samples]:
            for played in chain.play():
                comparison.add(played)
                if capture and stream:
                    with naming(capture):
                        stream.write(played.stream)
                        stream.flush()
                yield played.output_uv

        header = Header(labels, rate_hz, title, off_grid=chain.timing.removes_offset)
        write_recording(out, header, blocks())
    return comparison
