"""Run a chain to its end, into files."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from neuro130.pdk_sky130 import ownership
from neuro130.pdk_sky130.files import naming
from neuro130.scripts.recordings.subject import Subject
from neuro130.scripts.recordings.writer import Header, write_recording
from neuro130.verification.replay.chain import Chain
from neuro130.verification.replay.comparison import Comparison
from neuro130.verification.replay.recording import Samples


def write_replay(
    chain: Chain,
    out: Path,
    title: str,
    capture: Path | None = None,
    subject: Subject | None = None,
    report: Callable[[str], None] = print,
) -> Comparison:
    """`report` gets what the user should know of the file."""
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

        timing, full_uv = chain.timing, chain.chip.full_scale_uv
        scale = timing.step_uv(full_uv), full_uv / timing.gain
        header = Header(labels, rate_hz, title, timing.removes_offset, *scale, subject)
        for note in write_recording(out, header, blocks()):
            report(note)
    return comparison
