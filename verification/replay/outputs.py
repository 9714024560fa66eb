"""Run a chain to its end, into files."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from neuro130.pdk_sky130.errors import InputError
from neuro130.pdk_sky130.files import atomic_path
from neuro130.verification.recordings.recording import Samples
from neuro130.verification.recordings.writer import Header, check_destination, write_recording
from neuro130.verification.replay.chain import Chain
from neuro130.verification.replay.comparison import Comparison


def check_outputs(source: Path, out: Path, *others: Path | None) -> None:
    """Refuse, before any work is done, files that would overwrite the input or each other."""
    check_destination(out, source)
    taken = {source.resolve(), out.resolve()}
    for path in filter(None, others):
        if path.is_dir():
            raise InputError(f"{path}: it is a folder")
        if path.resolve() in taken:
            raise InputError(f"{path}: that would overwrite the input or another output")
        taken.add(path.resolve())


def write_replay(chain: Chain, out: Path, title: str, capture: Path | None = None) -> Comparison:
    labels, rate_hz = chain.recording.labels, chain.chip.mode.rate
    comparison = Comparison(rate_hz, chain.length, len(labels))
    with ExitStack() as files:
        draft = files.enter_context(atomic_path(capture)) if capture else None
        stream = files.enter_context(draft.open("wb")) if draft else None

        def blocks() -> Iterator[Samples]:
            for played in chain.play():
                comparison.add(played)
                if stream:
                    stream.write(played.stream)
                yield played.output_uv

        write_recording(out, Header(labels, rate_hz, title), blocks())
    return comparison
