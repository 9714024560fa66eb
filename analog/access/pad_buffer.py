"""What the test pads show: a multiplexer, and a buffer for each pad."""

from collections.abc import Iterator, Sequence

from neuro130.analog.access.switches import nand, nmos, nor, pass_gate, pmos
from neuro130.pdk_sky130.circuit import Device, Fet, Resistor, bus

PAD_SOURCE = bus("pad_source", 4)
NOTHING, WATCHED = 0, 1  # codes of `pad_source`
SHOWING = "pad_showing"
_BUFFER_STATES = {"p": (SHOWING, "pad_idle"), "n": ("pad_watching", "pad_not_watching")}


def _low(bit: int) -> str:
    return f"pad_source{bit}_low"


def decoder() -> Iterator[Device]:
    for bit, control in enumerate(PAD_SOURCE):
        yield from nand(_low(bit), control)
    yield from nor("pad_idle", *PAD_SOURCE)
    yield from nand(SHOWING, "pad_idle")
    yield from nand("pad_not_watching", PAD_SOURCE[0], *map(_low, range(1, len(PAD_SOURCE))))
    yield from nand("pad_watching", "pad_not_watching")


def multiplexer(lines: Sequence[str]) -> Iterator[Device]:
    """A tree of switches from `lines`, whose codes follow WATCHED, to the first pad's buffer."""
    nets = dict(enumerate(lines, start=WATCHED + 1))
    for bit, control in enumerate(PAD_SOURCE):
        is_last = control == PAD_SOURCE[-1]
        joints = {k // 2: "shown_p" if is_last else f"pad_joint{bit}_{k // 2}" for k in nets}
        for k, net in nets.items():
            on, off = (control, _low(bit)) if k % 2 else (_low(bit), control)
            yield from pass_gate(f"pad_choice{bit}_{k}", (joints[k // 2], net), on, off)
        nets = joints


def pad_buffer(side: str) -> Iterator[Device]:
    """Two followers in parallel, one for each end of the range.

    A resistor biases them, so that they can show a bias generator that is dead. Nets that begin
    with `own_` are this side's.
    """
    on, off = _BUFFER_STATES[side]
    shown, supply, output = f"shown_{side}", "own_supply", "own_buffered"

    def low(name: str, d: str, g: str, s: str, w_um: float, l_um: float, fingers: int) -> Fet:
        return Fet(f"buffer_{name}", "nfet_01v8_lvt", d, g, s, "vssa", w_um, l_um, fingers)

    def high(name: str, d: str, g: str, s: str, w_um: float, l_um: float, fingers: int) -> Fet:
        return Fet(f"buffer_{name}", "pfet_01v8_lvt", d, g, s, "vdda", w_um, l_um, fingers)

    yield nmos("buffer_watch", shown, "pad_watching", f"watch_{side}", 2)
    yield pmos("buffer_switch", supply, off, w_um=10)
    yield Resistor("buffer_bias", "res_high_po", supply, "own_sinks", "vssa", 28, 12)
    yield low("sinks_diode", "own_sinks", "own_sinks", "vssa", 2, 2, 2)
    yield low("turn", "own_sources", "own_sinks", "vssa", 2, 2, 2)
    yield high("sources_diode", "own_sources", "own_sources", supply, 5, 2, 2)
    yield low("upper_tail", "own_upper_tail", "own_sinks", "vssa", 2, 2, 2)
    yield low("upper_input", "own_upper_mirror", shown, "own_upper_tail", 6, 2, 2)
    yield low("upper_feedback", output, output, "own_upper_tail", 6, 2, 2)
    yield high("upper_diode", "own_upper_mirror", "own_upper_mirror", supply, 5, 2, 2)
    yield high("upper_copy", output, "own_upper_mirror", supply, 5, 2, 2)
    yield high("lower_tail", "own_lower_tail", "own_sources", supply, 5, 2, 2)
    yield high("lower_input", "own_lower_mirror", shown, "own_lower_tail", 6, 1, 4)
    yield high("lower_feedback", output, output, "own_lower_tail", 6, 1, 4)
    yield low("lower_diode", "own_lower_mirror", "own_lower_mirror", "vssa", 2, 2, 2)
    yield low("lower_copy", output, "own_lower_mirror", "vssa", 2, 2, 2)
    # Off, the pad sees junctions alone, and so can be an input.
    yield from pass_gate("buffer_output", (f"test_pad_{side}", output), on, off, 8)
