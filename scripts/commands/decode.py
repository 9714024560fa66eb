"""`neuro130 decode`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.commands.console import exit_status_for_errors

if TYPE_CHECKING:
    from neuro130.scripts.catalog import Amplifier
    from neuro130.scripts.recordings.captures.capture import Written

_FILES_DESCRIBED = 12
_GAPS = {".csv": "NaN", ".npy": "NaN", ".nwb": "NaN", ".edf": "zeros annotated BAD"}

OutFile = Annotated[
    Path,
    typer.Option(
        metavar="FILE", help="The samples: .csv, .edf, .npy, .nwb, or raw int16 as .dat or .bin."
    ),
]
SpecFile = Annotated[
    Path | None, typer.Option("--spec", metavar="SPEC", help="The chip's spec. Default: flow.yaml.")
]
Leak = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="autozero: what the sum loses a period. Default: 0.01."),
]
KeepOffset = Annotated[
    bool, typer.Option("--keep-offset", help="Leave each channel's offset in its samples.")
]
SubjectId = Annotated[
    str | None, typer.Option("--subject", metavar="ID", help="NWB: who or what was recorded.")
]
Species = Annotated[
    str | None, typer.Option(metavar="NAME", help='NWB: in Latin, such as "Mus musculus".')
]
Age = Annotated[
    str | None, typer.Option(metavar="DURATION", help="NWB: ISO 8601, such as P90D. Default: any.")
]
Sex = Annotated[
    str | None, typer.Option(metavar="LETTER", help="NWB: F, M, O or U. Default: U, unknown.")
]


def chosen_leak(amplifier: "Amplifier", given: float | None) -> float | None:
    """None for an amplifier whose samples are the waveform itself."""
    from neuro130.digital.accumulator import USUAL_LEAK

    if not amplifier.hints.gives_changes:
        if given is not None:
            raise InputError(f"--leak does not apply to the spec's amplifier, {amplifier.name}")
        return None
    if given is not None and not 0 <= given < 1:
        raise InputError(f"--leak must be from 0 to below 1, not {given:g}")
    return USUAL_LEAK if given is None else given


def quantity(flag: str, text: str | None, unit: str) -> float | None:
    """A flag's value, which may be spelled as in the spec: 30000, 30k or "30 kHz"."""
    from neuro130.pdk_sky130.parameters import parse_quantity

    try:
        return None if text is None else parse_quantity(text, unit)
    except ValueError as error:
        raise InputError(f"{flag} {text}: {error}") from None


def _describe(file: "Written") -> None:
    from neuro130.scripts.recordings.captures.sync_pulses import sync_path

    timing = file.timing
    means = f", each the mean of {timing.averages} frames" * (timing.averages > 1)
    print(
        f"Wrote {file.path}: {file.rows} samples of {file.channels} channel(s) at "
        f"{file.rate_hz:g} S/s{means}, {timing.bits} bits, gain {timing.gain}; "
        f"time 0 is frame {file.first_frame}"
    )
    for note in file.notes:
        print(f"  {note}")
    if file.zeros:
        after = "; the sum starts again after each gap" if file.missing else ""
        print(
            f"  Rebuilt from {file.zeros} period(s) of changes, with a leak of {file.leak}{after}"
        )
    elif file.leak is not None:
        print("  Nothing was accumulated: the amplifier's clock was off")
    if offsets := file.offsets_uv:
        print(
            f"  Each channel's running mean was removed as its offset: {min(offsets):.1f} to"
            f" {max(offsets):.1f} µV at the end (--keep-offset)"
        )
    if file.missing:
        gap = _GAPS.get(file.path.suffix.lower(), "zeros, and listed in its .json")
        spoil = f" spoil {file.gaps} sample(s), which" * (timing.averages > 1)
        print(
            f"  {file.missing} frame(s) that the capture does not hold{spoil} are written as {gap}"
        )
    if file.sync:
        print(f"  {len(file.sync)} pulse(s) on sync_in are listed in {sync_path(file.path)}")
    if file.in_reset:
        print(f"  {file.in_reset} frame(s) were taken with the amplifiers in reset")
    if file.clipped:
        counts = ", ".join(f"{label} {count}" for label, count in file.clipped.items())
        print(f"  {'Frames' if means else 'Samples'} clipped or powered down: {counts}")


def decode(
    capture: Annotated[
        Path,
        typer.Argument(
            help="The bits of serial_out: raw bytes, hex, or 0 and 1. - is standard input, up to"
            " its end or Ctrl-C."
        ),
    ],
    out: OutFile,
    spec: SpecFile = None,
    tuning: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The chip's tuning.json, for its clock and calibration."),
    ] = None,
    clock: Annotated[
        str | None, typer.Option(metavar="HZ", help="The core clock, if it was not the spec's.")
    ] = None,
    full_scale: Annotated[
        float | None,
        typer.Option(metavar="UV", help="The calibrated input for the top code at a gain of 1."),
    ] = None,
    lsb_first: Annotated[
        bool, typer.Option("--lsb-first", help="A byte's lowest bit came first.")
    ] = False,
    leak: Leak = None,
    changes: Annotated[
        bool, typer.Option("--changes", help="autozero: write the samples without accumulation.")
    ] = False,
    longest_gap: Annotated[
        int | None,
        typer.Option(metavar="FRAMES", min=0, help="A longer gap begins a file. Default: 10000."),
    ] = None,
    calibration: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Measured gains and offsets, as JSON. Once for each chip of a chain.",
        ),
    ] = None,
    keep_offset: KeepOffset = False,
    subject: SubjectId = None,
    species: Species = None,
    age: Age = None,
    sex: Sex = None,
) -> None:
    """Turn a captured serial stream into µV, and report lost, doubled and damaged frames."""
    with exit_status_for_errors():
        from neuro130.scripts.recordings.captures.capture import decode_capture
        from neuro130.scripts.recordings.captures.continuity import LONGEST_GAP
        from neuro130.scripts.recordings.captures.sources import Sources
        from neuro130.scripts.recordings.subject import chosen_subject
        from neuro130.scripts.spec import spec_path

        given = quantity("--clock", clock, "Hz"), full_scale, calibration or [], keep_offset
        sources = Sources(spec, tuning, *given)
        if changes and leak is not None:
            raise InputError("--changes accumulates nothing, so it takes no --leak")
        leak = None if changes else chosen_leak(sources.amplifier, leak)
        longest_gap = LONGEST_GAP if longest_gap is None else longest_gap
        scales = sources.scales
        decoded = decode_capture(
            capture,
            out,
            sources.clock(sources.frame_format)[0],
            sources.full_scale(sources.frame_format)[0],
            partial(print, flush=True),
            lsb_first,
            leak,
            longest_gap,
            [spec_path(spec), *filter(None, [tuning]), *(calibration or [])],
            scales,
            sources.frame_format,
            chosen_subject(out, subject, species, age, sex),
        )

    for line in sources.told(decoded.scales):
        print(line)
    if len(decoded.files) > 1:
        print(
            f"Each time base has a file: after a restart or a gap of over {longest_gap} frames "
            "(--longest-gap), and for chips that do not count together"
        )
    for file in decoded.files[:_FILES_DESCRIBED]:
        _describe(file)
    if rest := decoded.files[_FILES_DESCRIBED:]:
        rows = sum(file.rows for file in rest)
        print(f"Wrote {len(rest)} more, up to {rest[-1].path}, with {rows} samples in all")
    for note in decoded.notes:
        print(note)
    if decoded.unwritten:
        print(f"{decoded.unwritten} further part(s) were not written: decode the capture in pieces")
    if not decoded.whole:
        print("Frames were dropped, doubled or damaged")
        raise typer.Exit(1)
