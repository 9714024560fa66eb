"""A voltage reference for the converters, which lives in the shared bias generator.

Two NMOS in weak inversion form a Brokaw cell: their gate voltage is a threshold, which falls with
temperature, plus a multiple of kT/q. That voltage across a trimmed resistor makes a current, and a
copy of the current across a fixed resistor makes `bias_reference`. Only ratios of resistors count.
"""

from neuro130.analog.bias.reference import REFERENCE_TRIM, REFERENCE_TRIM_BITS, Reference
from neuro130.pdk_sky130.circuit import Capacitor, Device, Fet, Resistor, stage

_GAP = "converter_gap"
_DRIVE = "converter_drive"
_MIRROR = "converter_mirror"
_STRIP_UM = 44.0


def _resistor(name: str, a: str, b: str, segments: int) -> Resistor:
    return Resistor(f"converter_{name}", "res_high_po", a, b, "vssa", _STRIP_UM, segments)


def _source(name: str, drain: str, gate: str, fingers: int) -> Fet:
    return Fet(f"converter_{name}", "pfet_01v8_lvt", drain, gate, "vdda", "vdda", 2, 16, fingers)


def _nmos(name: str, d: str, g: str, s: str, w_um: float, l_um: float, fingers: int = 1) -> Fet:
    return Fet(f"converter_{name}", "nfet_01v8", d, g, s, "vssa", w_um, l_um, fingers)


def _brokaw_cell() -> tuple[Device, ...]:
    wide, foot = "converter_wide", "converter_foot"
    return (
        _nmos("narrow_sensor", _MIRROR, _GAP, foot, 4, 4, 2),
        _nmos("wide_sensor", _DRIVE, _GAP, wide, 4, 4, 16),
        _resistor("difference", wide, foot, 6),
        _resistor("multiple", foot, "vssa", 11),
        _source("mirror_diode", _MIRROR, _MIRROR, 4),
        _source("mirror_output", _DRIVE, _MIRROR, 4),
        _source("gap_source", _GAP, _DRIVE, 12),
        Capacitor("converter_compensation", _DRIVE, "vdda", 25, 2),
    )


def _start_up() -> tuple[Device, ...]:
    """Pull the current sources on for as long as the cell's gate is below a threshold."""
    asleep = "converter_asleep"
    return (
        Fet("converter_start_load", "pfet_01v8", asleep, "vssa", "vdda", "vdda", 0.42, 20),
        _nmos("start_sensor", asleep, _GAP, "vssa", 2, 1),
        _nmos("start_kick", _DRIVE, asleep, "vssa", 0.42, 8),
    )


def _trimmed_load() -> tuple[Device, ...]:
    """A string in which each bit shorts its binary share. The low bits are strips in parallel."""
    taps = ("vssa", *(f"converter_tap{bit}" for bit in range(REFERENCE_TRIM_BITS)))
    parts: list[Device] = [_resistor("gap_load", _GAP, taps[-1], 22)]
    for bit, control in enumerate(REFERENCE_TRIM):
        low, high = taps[bit : bit + 2]
        in_series, in_parallel = max(1, 2**bit // 8), max(1, 8 // 2**bit)
        parts += [
            _resistor(f"trim{bit}_strip{strip}", high, low, in_series)
            for strip in range(in_parallel)
        ]
        parts.append(_nmos(f"trim{bit}_switch", high, control, low, 4, 0.15, 2))
    return tuple(parts)


def _output() -> tuple[Device, ...]:
    return (
        _source("output_source", "bias_reference", _DRIVE, 12),
        _resistor("output_load", "bias_reference", "vssa", 23),
        Capacitor("converter_filter", "bias_reference", "vssa", 25, 2),
    )


class BrokawReference(Reference):
    matched = (("converter_narrow_sensor", "converter_wide_sensor"),)

    def devices(self) -> tuple[Device, ...]:
        """They make `bias_reference`. A higher trim code widens the full scale."""
        return (
            *stage("Brokaw cell", _brokaw_cell()),
            *stage("Reference start-up", _start_up()),
            *stage("Reference trim", _trimmed_load()),
            *stage("Reference output", _output()),
        )

    def starting_voltages(self, supply_v: float) -> dict[str, float]:
        drive_v = supply_v - 0.59
        return {_GAP: 0.86, _DRIVE: drive_v, _MIRROR: drive_v, "converter_asleep": 0.0}


def reference_starting_voltages(supply_v: float) -> dict[str, float]:
    """Rough voltages, for a testbench of the reference without the rest of the bias generator."""
    return {
        "bias_reference": 0.7,
        _GAP: 0.84,
        _DRIVE: supply_v - 0.59,
        _MIRROR: supply_v - 0.59,
        "converter_asleep": 0.0,
    }
