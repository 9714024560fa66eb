"""The block diagram and the timing diagrams of one spec, as SVG."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import NamedTuple

from neuro130.digital.conversion import frame_length, min_serial_clock, timing_for
from neuro130.digital.registers import CRC_LENGTH, HEADER_LENGTH, MIN_SPACING, REGISTER_BYTES
from neuro130.scripts.report.summary import spelt_quantity
from neuro130.scripts.spec import Spec

_WIDTH = 1100
_STYLE = """text { font: 13px "DejaVu Sans", system-ui, sans-serif; fill: #1c2330 }
path, rect { fill: none; stroke: #1c2330; stroke-width: 1.3 } .note { font-size: 11px }
.analog { fill: #e3edfa } .digital { fill: #fdf1d6 } .arrow { marker-end: url(#tip) }
.channel { fill: white; stroke: #8993a4 }"""
_TIP = (
    '<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6"'
    ' orient="auto"><path d="M0 0 8 4 0 8z" style="fill:#1c2330"/></marker>'
)
_NAMES, _ROW, _HIGH = 130, 34, 20  # of a timing diagram
Wave = Sequence[tuple[float, bool | str]]
"""Each stretch's length, and its level or the words on it."""


class Diagram(NamedTuple):
    title: str
    caption: str
    svg: bytes


def _svg(height: int, shapes: Iterable[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}"'
        f' width="{_WIDTH}" height="{height}"><style>{_STYLE}</style>{_TIP}'
        f'<rect width="100%" height="100%" style="fill:white;stroke:none"/>{"".join(shapes)}</svg>'
    )


def _text(x: float, y: float, words: str, anchor: str = "middle", style: str = "") -> str:
    return (
        f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}" class="{style}">{escape(words)}</text>'
    )


def _box(x: int, y: int, width: int, style: str, title: str, note: str) -> str:
    frame = f'<rect x="{x}" y="{y}" width="{width}" height="42" rx="4" class="{style}"/>'
    middle = x + width / 2
    return frame + _text(middle, y + 18, title) + _text(middle, y + 34, note, style="note")


def _arrow(points: str) -> str:
    return f'<path class="arrow" d="M{points}"/>'


def block_diagram(spec: Spec) -> str:
    amplifier, adc = spec.amplifier, spec.adc
    gain = f"{amplifier.topology}, {amplifier.gain_db:g} dB"
    clock = spelt_quantity(spec.digital.clock, "Hz", 5)
    shapes = [
        *(
            f'<rect x="{x}" y="{x - 104}" width="700" height="62" class="channel"/>'
            for x in (110, 115)
        ),
        _text(822, 20, f"× {spec.chip.channels}", "start"),
        *(
            _text(84, y + 4, name, "end") + _arrow(f"88 {y}H130")
            for name, y in (("electrode", 32), ("reference", 52))
        ),
        _box(130, 21, 160, "analog", "Amplifier", gain),
        _box(320, 21, 160, "analog", "ΔΣ modulator", adc.architecture.replace("_", " ")),
        _box(510, 21, 130, "digital", "Decimator", f"up to {adc.max_bits} bits"),
        _box(670, 21, 130, "digital", "Readout", "a link of the chain"),
        _box(870, 21, 130, "digital", "Frames", "header and CRC"),
        *(_arrow(f"{start} 42H{end}") for start, end in ((290, 320), (480, 510), (640, 670))),
        _arrow("800 42H870") + _arrow("1000 42H1024") + _text(1028, 46, "serial_out", "start"),
        _arrow("935 96V63") + _text(935, 110, "serial_in"),
        _box(130, 96, 160, "analog", "Test access", "and driven ground"),
        _box(320, 96, 160, "analog", "Bias and reference", "DACs for band and trims"),
        _box(510, 96, 290, "digital", "Registers and sequencer", f"core clock {clock}"),
        *(_arrow(f"{x} 96V74") for x in (210, 400, 655)),
        _arrow("510 117H480") + _arrow("836 117H800") + _text(840, 121, "SPI, clk", "start"),
        _arrow("130 117H88")
        + _text(84, 113, "ground,", "end")
        + _text(84, 128, "test pads", "end"),
    ]
    return _svg(144, shapes)


def _wave(wave: Wave, top: int, unit: float) -> Iterator[str]:
    x, trace = float(_NAMES), ""
    for length, level in wave:
        end = x + length * unit
        if isinstance(level, str):
            middle, low = top + _HIGH / 2, top + _HIGH
            outline = (
                f"{x:g} {middle:g} {x + 3:g} {top}H{end - 3:g}L{end:g} {middle:g} {end - 3:g} {low}"
            )
            yield f'<path class="digital" d="M{outline}H{x + 3:g}z"/>'
            yield _text((x + end) / 2, top + 14, level, style="note")
            trace += f"M{end:g} {middle:g}"
        else:
            trace += f"{'L' if trace else 'M'}{x:g} {top + _HIGH * (not level)}H{end:g}"
        x = end
    yield f'<path d="{trace}"/>'


def _waves(**waves: Wave) -> bytes:
    unit = (_WIDTH - _NAMES - 10) / max(sum(n for n, _ in wave) for wave in waves.values())
    shapes = []
    for row, (name, wave) in enumerate(waves.items()):
        top = 8 + row * _ROW
        shapes += [_text(_NAMES - 10, top + 15, name, "end"), *_wave(wave, top, unit)]
    return _svg(len(waves) * _ROW + 4, shapes).encode()


def _clock(periods: int) -> Wave:
    return [(0.5, False), (0.5, True)] * periods


def _register_transfer(spec: Spec) -> Diagram:
    bits = 8 * REGISTER_BYTES
    fastest = spelt_quantity(spec.digital.max_spi_clock, "Hz", 5)
    return Diagram(
        "A register transfer",
        f"SPI mode 0, as drawn, or mode 3, at up to {fastest}. Leave four core clocks between an"
        " edge of `spi_select_n` and the nearest of `spi_clk`, and eight between transfers. A write"
        " acts as `spi_select_n` rises.",
        _waves(
            spi_select_n=[(1, True), (bits + 10, False), (1, True)],
            spi_clk=[(2, False), *_clock(bits + 8), (2, False)],
            spi_mosi=[
                (2, False),
                (1, "W"),
                (7, "address"),
                (bits, "new value, top bit first"),
                (2, False),
            ],
            spi_miso=[(10, ""), (bits, "old value"), (2, "")],
        ),
    )


def _frame(spec: Spec) -> Diagram:
    name, mode = next(iter(spec.modes.items()))
    timing, channels = timing_for(mode, spec.digital), spec.chip.channels
    last = [(3, "…")] * (channels > 3) + [(5, f"channel {channels - 1}")] * (channels > 2)
    codes = [(5, f"channel {k}") for k in range(min(channels, 2))] + last
    frame = [(10, f"header, {HEADER_LENGTH} bits"), *codes, (5, f"CRC, {CRC_LENGTH} bits")]
    length = sum(n for n, _ in frame)
    period = spelt_quantity(1 / timing.frame_rate(spec.digital.clock), "s")
    least = spelt_quantity(min_serial_clock(timing, spec.digital), "Hz", 4)
    return Diagram(
        "A frame",
        f"Not to scale. In `{name}`, a conversion of {timing.clocks} core clocks ends every"
        f" {period}, and gives a frame of {frame_length(channels, timing.bits)} bits with"
        f" {timing.bits} for each channel. At least {MIN_SPACING} zeros follow. `serial_out`"
        " changes as `serial_clk` falls: sample it as that rises. Below"
        f" {least}, frames are dropped and flagged.",
        _waves(
            conversion=[(2, "n"), (length + 5, "n + 1"), (2, "n + 2")],
            frame_ready=[(2.5, False), (12.5, True), (length - 7.5, False), (1.5, True)],
            serial_clk=_clock(length + 9),
            serial_out=[(5, False), *frame, (4, False)],
        ),
    )


def timing_diagrams(spec: Spec) -> list[Diagram]:
    return [_register_transfer(spec), _frame(spec)]
