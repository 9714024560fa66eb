"""`neuro130 decode`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.commands.console import exit_status_for_errors

if TYPE_CHECKING:
    from neuro130.digital.tuning import Tuning
    from neuro130.scripts.catalog import Amplifier
    from neuro130.scripts.recordings.captures.capture import Written

_FILES_DESCRIBED = 12

OutFile = Annotated[
    Path, typer.Option(metavar="FILE", help="The samples in µV: .csv, .edf, .npy or .nwb.")
]
SpecFile = Annotated[
    Path | None, typer.Option("--spec", metavar="SPEC", help="The chip's spec. Default: flow.yaml.")
]
Leak = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="autozero: what the sum loses a period. Default: 0.01."),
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


def _tuned(path: Path, spec_topology: str | None, known: list[str]) -> "Tuning":
    """`spec_topology` is that of a spec that the user named."""
    from neuro130.digital.tuning import Tuning

    tuning = Tuning.load(path)
    if (topology := tuning.topology) and topology not in known:
        hint = "install its package, or give the --spec that names its file"
        raise InputError(f"{path}: its topology, {topology!r}, is unknown: {hint}")
    if topology and spec_topology and topology != spec_topology:
        raise InputError(f"{path}: its amplifier is {topology}, but --spec's is {spec_topology}")
    return tuning


def _setting(
    flag: str, given: float | None, tuning: Path | None, tuned: float | None, nominal: float
) -> tuple[float, str]:
    """The flag's value, else the tuning's, else the spec's, and where it came from."""
    if given is not None:
        if not 0 < given < math.inf:
            raise InputError(f"{flag} must be a positive number, not {given:g}")
        return given, flag
    if tuned is not None:
        return tuned, str(tuning)
    return nominal, f"the spec, since {tuning} has none" if tuning else "the spec"


def _describe(file: "Written", clock_hz: float, leak: float | None) -> None:
    timing = file.timing
    print(
        f"Wrote {file.path}: {file.rows} samples of {file.channels} channel(s) at "
        f"{timing.rate(clock_hz):g} S/s, {timing.bits} bits, gain {timing.gain}; "
        f"time 0 is frame {file.first_frame}"
    )
    if file.zeros:
        after = "; the sum starts again after each gap" if file.missing else ""
        print(f"  Rebuilt from {file.zeros} period(s) of changes, with a leak of {leak}{after}")
    elif leak is not None:
        print("  Nothing was accumulated: the amplifier's clock was off")
    if file.missing:
        gap = "zeros annotated BAD" if file.path.suffix.lower() == ".edf" else "NaN"
        print(f"  {file.missing} frame(s) that the capture does not hold are written as {gap}")
    if file.in_reset:
        print(f"  {file.in_reset} frame(s) were taken with the amplifiers in reset")
    if file.clipped:
        counts = ", ".join(f"{label} {count}" for label, count in file.clipped.items())
        print(f"  Samples clipped or powered down: {counts}")


def decode(
    capture: Annotated[
        Path,
        typer.Argument(
            help="The bits of serial_out: raw bytes, hex, or 0 and 1. - is standard input."
        ),
    ],
    out: OutFile,
    spec: SpecFile = None,
    tuning: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The chip's tuning.json, for its clock and full scale."),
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
) -> None:
    """Turn a captured serial stream into µV, and report lost, doubled and damaged frames."""
    with exit_status_for_errors():
        from neuro130.scripts.catalog import Amplifier
        from neuro130.scripts.recordings.captures.capture import decode_capture
        from neuro130.scripts.recordings.captures.continuity import LONGEST_GAP
        from neuro130.scripts.spec import load_spec, spec_path

        chip = load_spec(spec)
        topology, amplifiers = chip.amplifier.topology, chip.registry(Amplifier)
        tuned = _tuned(tuning, topology if spec else None, amplifiers.names) if tuning else None
        topology = tuned.topology or topology if tuned else topology
        given_hz, tuned_hz = quantity("--clock", clock, "Hz"), tuned.clock_hz if tuned else None
        clock_hz, clock_from = _setting("--clock", given_hz, tuning, tuned_hz, chip.digital.clock)
        scales = tuned.full_scale_uv if tuned else None, chip.nominal_full_scale_uv
        full_scale, scale_from = _setting("--full-scale", full_scale, tuning, *scales)
        if changes and leak is not None:
            raise InputError("--changes accumulates nothing, so it takes no --leak")
        leak = None if changes else chosen_leak(amplifiers[topology], leak)
        longest_gap = LONGEST_GAP if longest_gap is None else longest_gap
        inputs = [spec_path(spec), *filter(None, [tuning])]
        decoded = decode_capture(
            capture, out, clock_hz, full_scale, print, lsb_first, leak, longest_gap, inputs
        )

    print(f"Taking a {clock_hz / 1e6:g} MHz clock, from {clock_from}")
    print(f"Taking ±{full_scale:g} µV at a gain of 1, from {scale_from}")
    if len(decoded.files) > 1:
        print(
            f"Each time base has a file: after a restart or a gap of over {longest_gap} frames "
            "(--longest-gap), and for chips that do not count together"
        )
    for file in decoded.files[:_FILES_DESCRIBED]:
        _describe(file, clock_hz, leak)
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
