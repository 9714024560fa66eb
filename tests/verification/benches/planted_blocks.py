"""cocotb cases: `self_test` through the pins of a chip with one fault."""

import cocotb
from cocotb.handle import Force, Release

from neuro130.verification.host_calls import cases
from neuro130.verification.host_calls.die import Die
from neuro130.verification.host_calls.rig import Rig

STUCK = {"link": "column0_data_hop1", "controls": "column0_enables_hop1"}
FAULTS = {
    "link": ({}, ("readout chain", 1)),
    "controls": ({}, ("control chain", None)),
    "amplifier": ({"amplifier_gains": {2: 0}}, ("amplifier", 2)),
    "modulator": ({"converter_gains": {1: 0}}, ("converter", 1)),
    "bias": ({"bias": 0}, ("bias", None)),
    "reference": ({"reference": 1.4}, ("reference", None)),
}


@cocotb.test
@cocotb.parametrize(name=list(FAULTS))
async def it_is_named(dut, name):
    die, named = FAULTS[name]
    chip = cases.PARAMETERS
    rig = Rig(dut, chip, Die(cases.TUNING, chip.channels, **die), 0.7 * chip.clock)
    for fault, net in STUCK.items():
        getattr(dut.core, net).value = Force(0) if fault == name else Release()
    report = await rig.run(cases.TUNING, lambda chip: chip.self_test(rig.link, periods=8))
    assert [fault[:2] for fault in report.faults] == [named], str(report)
