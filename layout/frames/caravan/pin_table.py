"""`pinout.csv`: what whoever designs the board needs of each signal and supply."""

import csv
import io
from collections.abc import Sequence

from neuro130.analog.access.leakage_monitor import MONITOR_PADS
from neuro130.analog.access.support import TEST_PADS
from neuro130.analog.driven_ground import DRIVE
from neuro130.layout.frames.caravan.pinout import Assignment
from neuro130.pdk_sky130.caravan import MODE_NAMES

_COLUMNS = (
    *("signal", "mprj_io", "kind", "frame_pin"),
    *("pad_kind", "power_on_mode", "level", "power_up_order", "power_down_order", "note"),
)
_GROUNDS, _HIGH_SUPPLIES, _LOW_SUPPLIES, _DIGITAL, _TISSUE = range(1, 6)
_FIRMWARE = (
    "Firmware can drive this pad at 3.3 V: erase the flash, or hold the harness in reset, before"
    " tissue is connected. Unpowered, the pad draws current from the tissue"
)
_USES = {
    DRIVE: "To the ground electrode. While it drives, the tissue must have no other ground",
    **dict.fromkeys(TEST_PADS, "To a test point, for a probe of 10 Mohm. It may be left open"),
    **dict.fromkeys(MONITOR_PADS, "To a test point, for a source of 1 uA. It may be left open"),
}
_UART = {5: "Also the harness's UART input", 6: "Also the harness's UART output"}
_SUPPLIES = (
    ("vddio", "3.3 V", _HIGH_SUPPLIES, "Every pad, and so the level of the digital pins"),
    ("vdda", "3.3 V", _HIGH_SUPPLIES, "The harness's own analog supply"),
    ("vdda1", "3.3 V", _HIGH_SUPPLIES, "For the harness's pads; the core does not use it"),
    ("vdda2", "3.3 V", _HIGH_SUPPLIES, "For the harness's pads; the core does not use it"),
    ("vccd", "1.8 V", _LOW_SUPPLIES, "The management core and the pads' logic"),
    ("vccd1", "1.8 V", _LOW_SUPPLIES, "The core's logic"),
    ("vccd2", "1.8 V", _LOW_SUPPLIES, "The core's analog half: give it a quiet regulator"),
    ("vssd1", "0 V", _GROUNDS, "The core's digital ground"),
    ("vssd2", "0 V", _GROUNDS, "The core's analog ground and its substrate"),
    *((name, "0 V", _GROUNDS, "The harness's") for name in ("vssio", "vssa", "vssd")),
    *((name, "0 V", _GROUNDS, "The harness's") for name in ("vssa1", "vssa2")),
)
_IN_THE_FRAME = ("vdda1", "vdda2", "vssa1", "vssa2", "vccd1", "vccd2", "vssd1", "vssd2")


def _order(step: int) -> tuple[int, int]:
    return step, _TISSUE + 1 - step


def _signal(each: Assignment) -> tuple[object, ...]:
    is_bare = each.pad_kind == "bare"
    pad = each.pad_kind, "" if is_bare else MODE_NAMES[each.kind]
    if each.kind == "analog":
        notes = _USES.get(each.signal), None if is_bare else _FIRMWARE
        level, step, note = "0 to 1.8 V", _TISSUE, ". ".join(filter(None, notes))
    else:
        level, step, note = "3.3 V (vddio)", _DIGITAL, _UART.get(each.pad, "")
    return each.signal, each.pad, each.kind, each.pin, *pad, level, *_order(step), note


def pinout_csv(assignments: Sequence[Assignment]) -> str:
    """The signals, then the supplies, which have no `mprj_io` number."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows((_COLUMNS, *map(_signal, assignments)))
    for name, level, step, note in _SUPPLIES:
        pin = name if name in _IN_THE_FRAME else ""
        writer.writerow((name, "", "supply", pin, "power", "", level, *_order(step), note))
    return text.getvalue()
