"""The block that all channels share for test access and for the driven ground."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from neuro130.analog.access import pad_buffer, tone
from neuro130.analog.access.channel import BUSES
from neuro130.analog.access.master_override import EXTERNAL_MASTER, OVERRIDE
from neuro130.analog.access.switches import nmos
from neuro130.analog.driven_ground import DRIVE, ENABLE, SENSE, driven_ground
from neuro130.analog.parts import bias_lines
from neuro130.pdk_sky130.circuit import Circuit, Device, rewired, stage
from neuro130.pdk_sky130.errors import InputError

NAME = "support"
TEST_PADS = ("test_pad_p", "test_pad_n")
CORE_PINS = (SENSE, DRIVE, *TEST_PADS)
OUTPUTS = (*BUSES, EXTERNAL_MASTER)  # to the core's other blocks
_CONTROLS = (
    *(*tone.TONE_SIZE, *tone.TONE_SIDES.values(), "test_tone"),
    *(*pad_buffer.PAD_SOURCE, "direct_drive", *tone.FROM_PADS, OVERRIDE, ENABLE),
)
_OWN = "own_"


def pad_sources(bias: Circuit) -> tuple[str, ...]:
    """What each code of `pad_source` shows."""
    lines = sorted(port for port in bias.ports if port.startswith("bias_"))
    sources = ("nothing", "watch", "ladder", *lines)
    if (spare := (1 << len(pad_buffer.PAD_SOURCE)) - len(sources)) < 0:
        raise InputError(f"the test pad shows {len(lines) + spare} bias lines, not {len(lines)}")
    return sources


def _both_sides(half: Callable[[str], Iterable[Device]]) -> Iterator[Device]:
    """Named as twins, so that they are drawn as mirror images."""
    for side in "pn":
        for device in half(side):
            own = {n: f"{n.removeprefix(_OWN)}_{side}" for n in device.nets if n.startswith(_OWN)}
            nets = dict(zip(device.nets, device.nets, strict=True)) | own
            name = f"{device.name.removeprefix(_OWN)}_{side}"
            yield replace(rewired(device, nets.__getitem__), name=name)


def support(bias: Circuit) -> Circuit:
    """With every control at 0, only leakage flows."""
    lines = (tone.tap(tone.MIDDLE_STEP), *pad_sources(bias)[3:])
    override = nmos("drive_master", EXTERNAL_MASTER, OVERRIDE, TEST_PADS[1], 1)
    parts = (
        *stage("Ladder", tone.ladder("direct_drive", pad_buffer.SHOWING)),
        *stage("Tone: its size", tone.tone_step()),
        *stage("Tone: drivers", _both_sides(tone.tone_driver)),
        *stage("Direct drive", (*_both_sides(tone.direct_drive), override)),
        *stage("Test pads: decoder", pad_buffer.decoder()),
        *stage("Test pads: multiplexer", pad_buffer.multiplexer(lines)),
        *stage("Test pads: buffers", _both_sides(pad_buffer.pad_buffer)),
        *driven_ground(),
    )
    analog = (*bias_lines(parts), *OUTPUTS, *CORE_PINS)
    return Circuit(NAME, ("vdda", "vssa", *analog, *_CONTROLS), parts)
