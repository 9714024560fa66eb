"""Lets a current from outside stand in for the master bias's own."""

from neuro130.analog.access.switches import nmos
from neuro130.pdk_sky130.circuit import Device, stage

OVERRIDE, EXTERNAL_MASTER = OVERRIDE_PORTS = ("master_override", "external_master")


def master_override() -> tuple[Device, ...]:
    """The loop and its start-up are held off, which leaves the mirror's diode to the outside."""
    return stage(
        "Master override",
        (
            nmos("master_override_loop", "master_gate", OVERRIDE),
            nmos("master_override_start", "master_asleep", OVERRIDE, w_um=1),
            nmos("master_override_feed", "master", OVERRIDE, EXTERNAL_MASTER, 1),
        ),
    )
