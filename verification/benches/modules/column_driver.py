from typing import Any

import cocotb

from neuro130.digital.design import CHAINS, COLUMN, TOKEN, TRUNK
from neuro130.verification.benches.modules.pins import PARAMETERS, drive, read


@cocotb.test
async def each_input_reaches_its_own_output_alone(dut: Any) -> None:
    buses = [net._name.removeprefix(TRUNK) for net in dut if net._name.startswith(TRUNK)]
    # A netlist may name its inner nets after a port.
    paths = {TRUNK + name: COLUMN + name for name in buses if hasattr(dut, COLUMN + name)}
    for chain in CHAINS:
        paths |= {f"{chain}_in": f"{chain}_to_top", f"{chain}_from_foot": f"{chain}_out"}
    if PARAMETERS.converter.readout.has_token:
        paths |= {f"{TOKEN}_in": f"{TOKEN}_to_foot", f"{TOKEN}_from_top": f"{TOKEN}_out"}
    for source in paths:
        for bit in range(len(getattr(dut, source))):
            values = {name: (name == source) << bit for name in paths}
            await drive(dut, **values)
            assert read(dut, *paths.values()) == tuple(values.values())
