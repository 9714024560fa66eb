"""The self-biased current reference that every other bias copies."""

from neuro130.pdk_sky130.circuit import Capacitor, Device, Fet, Resistor

MASTER_UNIT_A = 50e-9
_BRANCH_FINGERS = 4


def current_source(name: str, drain: str, fingers: int, gate: str = "master") -> Fet:
    """A source from vdda. On the gate `master` each finger gives MASTER_UNIT_A."""
    return Fet(name, "pfet_01v8", drain, gate, "vdda", "vdda", 4, 16, fingers)


def _core_branch(name: str, drain: str, source: str, fingers: int) -> tuple[Fet, Fet]:
    """A weak-inversion NMOS under a low-threshold one, which cascodes it from the same gate."""
    gate, middle = "master_gate", f"{name}_drain"
    return (
        Fet(name, "nfet_01v8", middle, gate, source, "vssa", 10, 2, fingers),
        Fet(f"{name}_cascode", "nfet_01v8_lvt", drain, gate, middle, "vssa", 10, 0.5, 16),
    )


def master_reference() -> tuple[Device, ...]:
    """A current of about kT/q · ln 8 / R, which holds a weak-inversion gm over temperature."""
    return (
        current_source("master_diode", "master", _BRANCH_FINGERS),
        current_source("master_copy", "master_gate", _BRANCH_FINGERS),
        *_core_branch("master_narrow", "master_gate", "vssa", 2),
        *_core_branch("master_wide", "master", "master_source", 16),
        Resistor("master_resistor", "res_high_po", "master_source", "vssa", "vssa", 28, 10),
        Capacitor("master_damping", "master_gate", "vssa", 20, 2),
        # With no current, `master_asleep` rises and pulls the mirror on.
        Fet("master_pull_up", "pfet_01v8", "master_asleep", "vssa", "vdda", "vdda", 0.42, 20),
        Fet(
            "master_sense",
            "nfet_01v8_lvt",
            "master_asleep",
            "master_gate",
            "vssa",
            "vssa",
            10,
            2,
            4,
        ),
        Fet("master_kick", "nfet_01v8", "master", "master_asleep", "vssa", "vssa", 0.42, 8),
    )
