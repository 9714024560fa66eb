"""The test tone, and the levels that drive the modulators directly.

All are taps of one resistor ladder on the supply. It needs no bias, and a regulator is a better
yardstick than the chip's own reference.
"""

from collections.abc import Iterator
from itertools import pairwise

from neuro130.analog.access.switches import nand, nmos, nor, pass_gate, pmos
from neuro130.pdk_sky130.circuit import Device, Resistor, bus

LADDER_STEPS = 16
TONE_STEPS = (0, 1, 4, LADDER_STEPS)  # by `tone_size`
DRIVE_STEPS = (5, 7)  # about the amplifiers' common mode
MIDDLE_STEP = 6
TONE_SIZE, FROM_PADS = bus("tone_size", 2), bus("drive_from_pads", 2)
TONE_SIDES = {"p": "tone_positive", "n": "tone_negative"}
_STRIP_UM = 14


def tap(step: int) -> str:
    return f"ladder_tap{step}" if step else "vssa"


def ladder(*also_on: str) -> Iterator[Device]:
    """It draws current while the tone has a size, or one of `also_on` is high."""
    yield from nor("ladder_off", *TONE_SIZE, *also_on)
    yield pmos("ladder_switch", tap(LADDER_STEPS), "ladder_off", w_um=20)
    for low, high in pairwise(sorted({*TONE_STEPS, *DRIVE_STEPS, MIDDLE_STEP})):
        ends = tap(low), tap(high), "vssa"
        yield Resistor(f"ladder_rung{high}", "res_high_po", *ends, _STRIP_UM, high - low)


def tone_step() -> Iterator[Device]:
    """`tone_step` is the tap that `tone_size` chooses."""
    yield from nand("tone_low", "test_tone")
    for bit, control in enumerate(TONE_SIZE):
        yield from nand(f"tone_size{bit}_low", control)
    for size, step in enumerate(TONE_STEPS[:-1]):
        unwanted = (
            f"tone_size{k}_low" if size >> k & 1 else bit for k, bit in enumerate(TONE_SIZE)
        )
        yield from nor(f"tone_is{size}", *unwanted)
        yield nmos(f"tone_switch{size}", "tone_step", f"tone_is{size}", tap(step), 4)
    yield from nand("tone_not_whole", *TONE_SIZE)
    yield pmos("tone_switch_whole", "tone_step", "tone_not_whole", w_um=8)


def tone_driver(side: str) -> Iterator[Device]:
    """One side's bus is at `tone_step` or on ground. Nets named `own_*` are that side's."""
    yield from nand("own_resting", TONE_SIDES[side], "test_tone" if side == "p" else "tone_low")
    yield from nand("own_raised", "own_resting")
    yield from pass_gate(
        "tone_raise", (f"test_{side}", "tone_step"), "own_raised", "own_resting", 4
    )
    yield nmos("tone_rest", f"test_{side}", "own_resting", w_um=4)


def direct_drive(side: str) -> Iterator[Device]:
    from_pad = FROM_PADS["pn".index(side)]
    yield from nand("own_from_ladder", from_pad)
    for step, control in zip(DRIVE_STEPS, ("own_resting", "own_raised"), strict=True):
        yield nmos(f"drive_tap{step}", "own_level", control, tap(step), 4)
    yield nmos("drive_ladder", "own_drive", "own_from_ladder", "own_level", 4)
    yield nmos("drive_pad", "own_drive", from_pad, f"test_pad_{side}", 4)
    yield nmos("drive_switch", f"watch_{side}", "direct_drive", "own_drive", 4)
