"""`neuro130 replay`."""

import difflib
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.commands.console import exit_status_for_errors
from neuro130.scripts.commands.decode import (
    Age,
    KeepOffset,
    Leak,
    OutFile,
    Sex,
    SpecFile,
    Species,
    SubjectId,
    chosen_leak,
    quantity,
)

if TYPE_CHECKING:
    from neuro130.scripts.spec import Spec
    from neuro130.verification.replay.chain import ChipModel
    from neuro130.verification.replay.comparison import Comparison
    from neuro130.verification.replay.recording import Recording

EXAMPLE = "example"
_GOOD_FIT = 0.01
_Choice = TypeVar("_Choice")


def _chosen(flag: str, name: str, choices: Mapping[str, _Choice]) -> _Choice:
    if name not in choices:
        close = difflib.get_close_matches(name.lower(), choices, 1)
        hint = f" (did you mean {close[0]}?)" if close else ""
        raise InputError(f"{flag} {name} is unknown{hint}: choose from {', '.join(choices)}")
    return choices[name]


def chip_model(spec: "Spec", mode: str) -> "ChipModel":
    """The spec's chip in one mode. Its circuits are simulated once, and kept in the store."""
    from neuro130.scripts.flows.replay import simulated_chip

    return simulated_chip(spec, _chosen("--mode", mode, spec.modes), mode)


def _print_scores(recording: "Recording", comparison: "Comparison") -> None:
    width = max(7, *map(len, recording.labels))
    print(
        "\nThe decoded samples against an ideal recorder of the mode's band, in µVrms at the",
        f"electrodes, from 0 to {comparison.rate_hz / 2:g} Hz. Noise is that of the modelled",
        "electrode, amplifier and converter, with aliases, quantisation and distortion.",
        sep="\n",
    )
    print(f"{'Channel':{width}}    Signal     Error     Noise  SNR (dB)    Gain  Correlation")
    scores = [(label, comparison.score(at)) for at, label in enumerate(recording.labels)]
    for label, score in scores:
        print(
            f"{label:{width}}{score.signal_uv:10.2f}{score.error_uv:10.2f}{score.noise_uv:10.2f}"
            f"{score.snr_db:10.1f}{score.gain:8.3f}{score.correlation:13.4f}"
        )
    print()
    for label, score in scores:
        if score.clipped:
            print(
                f"Clipping on {label}: {score.clipped} samples "
                f"({100 * score.clipped / comparison.length:.3g}%), first at "
                f"{score.first_clipped_s:.4f} s; the amplifier saturated in {score.saturated}"
            )
    if any(score.clipped for _, score in scores):
        print("Check --scale, or choose a mode with less gain")
    else:
        print("No sample clipped")


def replay(
    recording: Annotated[
        Path,
        typer.Argument(
            help="EDF, BDF, WAV, NPY, CSV, text, raw or NWB; any file or folder of Open Ephys,"
            f" SpikeGLX, Intan or BrainVision; or the word {EXAMPLE}."
        ),
    ],
    mode: Annotated[str, typer.Option(metavar="NAME", help="One of the spec's modes.")],
    out: OutFile,
    spec: SpecFile = None,
    rate: Annotated[
        str | None, typer.Option(metavar="HZ", help="The recording's sample rate.")
    ] = None,
    scale: Annotated[
        float | None, typer.Option(metavar="UV_PER_UNIT", help="µV in one of the file's units.")
    ] = None,
    channels: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Read raw, interleaved little-endian int16."),
    ] = None,
    columns: Annotated[
        str | None, typer.Option(metavar="LIST", help='Names, or numbers from 1: "O1,O2", "2-5".')
    ] = None,
    stream: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of several: a name, a part of one, or a number from 1."),
    ] = None,
    segment: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Of several in time. Default: 1.")
    ] = None,
    separator: Annotated[
        str | None, typer.Option(metavar="MARK", help="Of text: a character, tab or space.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="Of text or EDF: a point or a comma.")
    ] = None,
    electrode: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="At each input: a name, an impedance at 1 kHz such as 500k, or none."
            " Default: the spec's.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the noise.")] = 0,
    capture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the serial stream, as bytes.")
    ] = None,
    plot: Annotated[bool, typer.Option(help="Draw input against output, as FILE.png.")] = True,
    leak: Leak = None,
    keep_offset: KeepOffset = False,
    subject: SubjectId = None,
    species: Species = None,
    age: Age = None,
    sex: Sex = None,
) -> None:
    """Play a recording through a model of the chip, and write what the chip would deliver."""
    with exit_status_for_errors():
        from neuro130.digital.conversion import capacity_notice
        from neuro130.scripts.recordings import destinations
        from neuro130.scripts.recordings.labels import written_labels
        from neuro130.scripts.recordings.options import ReadOptions
        from neuro130.scripts.recordings.outputs import write_replay
        from neuro130.scripts.recordings.reader import open_recording
        from neuro130.scripts.recordings.subject import chosen_subject
        from neuro130.scripts.recordings.writer import check_format
        from neuro130.scripts.spec import load_spec, spec_path
        from neuro130.verification.replay.chain import Chain
        from neuro130.verification.replay.example import example_recording

        chip = load_spec(spec)
        settings = _chosen("--mode", mode, chip.modes)
        tip = chip.electrode.chosen_or_none(electrode)
        leak = chosen_leak(chip.amplifier_part, leak)
        picture = destinations.picture_path(out) if plot else None
        inputs = [recording, spec_path(spec)]
        outputs = [*destinations.with_sidecars([out]), *filter(None, (capture, picture))]
        check_format(out)
        who = chosen_subject(out, subject, species, age, sex)
        destinations.require_writable(outputs, inputs)
        rate_hz, most = quantity("--rate", rate, "Hz"), chip.chip.channels
        options = ReadOptions(
            rate_hz, scale, columns, separator, decimal, most, channels, stream, segment
        )
        generated = str(recording) == EXAMPLE and not recording.is_file()
        if generated and options != ReadOptions(max_channels=most):
            raise InputError("the example takes no flag that says how to read a file")
        with (
            nullcontext(example_recording(settings, most))
            if generated
            else open_recording(recording, replace(options, band_hz=settings.lowpass))
        ) as source:
            inputs += source.files
            destinations.require_writable(outputs, inputs)
            print(f"{recording}: {source.duration_s:g} s", *source.notes, sep="\n  ", flush=True)
            model = chip_model(chip, mode)
            chain = Chain(source, model, tip.circuit if tip else None, seed, leak or 0, keep_offset)
            print(
                f"Mode {mode}: {settings.highpass:g} to {settings.lowpass:g} Hz, "
                f"{settings.bits} bits over ±{model.full_scale_uv / settings.gain:g} µV, "
                f"{settings.rate:g} S/s; electrode {tip.label if tip else 'none'}",
                "  A model, with parameters from the simulated schematic at the typical corner",
                f"  Settled to electrode offsets of up to {chain.offset_uv / 1e3:.3g} mV",
                sep="\n",
                flush=True,
            )
            if chain.timing.averages > 1:
                print(f"  Each sample is the mean of {chain.timing.averages} conversions")
            if chain.removes_offset:
                print("  Each channel's running mean is removed, and with it the chip's offset")
            if leak is not None:
                print(f"  Rebuilt by accumulation, which passes from {chain.highpass_hz:.2g} Hz up")
            if chain.offset_uv > 1e6 * (most_v := chip.amplifier_limits.electrode_offset):
                print(
                    f"  Warning: the amplifier is not shown to take more than {most_v * 1e3:g} mV"
                )
            if notice := capacity_notice(settings, chip.digital):
                print(f"  Warning: the model loses no frame, but {notice}")
            if chain.misfit > _GOOD_FIT:
                print(f"  Warning: it misses the simulated response by up to {chain.misfit:.1%}")
            title = f"{recording.name} through the model of {chip.chip.name}, mode {mode}"
            notes: list[str] = []
            comparison = write_replay(chain, out, title, capture, who, notes.append)
            _print_scores(source, comparison)
            print(f"Wrote {out}: {chain.length} samples of {len(source.labels)} channel(s)")
            for note in notes:
                print(f"  {note}")
            for label, name in zip(source.labels, written_labels(out, source.labels), strict=True):
                if name != label:
                    print(f"  {label!r} is written as {name!r}")
            for note in destinations.withdraw_leftovers(out, [*inputs, *outputs]):
                print(note)
            if capture:
                print(f"Wrote {capture}")
            if picture:
                from neuro130.scripts.recordings.plot import plot_replay

                plot_replay(picture, title, source, comparison)
                print(f"Wrote {picture}")
