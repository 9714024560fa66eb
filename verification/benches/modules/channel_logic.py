from typing import Any

import cocotb

from neuro130.digital.design import macros
from neuro130.verification.benches.modules.channel_controls import check_each_bit, selecting
from neuro130.verification.benches.modules.pins import PARAMETERS, reset


async def begin(dut: Any) -> None:
    """A reset with every input low, and `enable` selected."""
    ports = macros(PARAMETERS).channel_logic.ports
    idle = {p.name: 0 for p in ports if p.direction == "input" and p.name != "column_reset_n"}
    await reset(dut, "column_reset_n", **idle | selecting(0))


@cocotb.test
async def each_control_bit_reaches_its_port(dut: Any) -> None:
    await begin(dut)
    await check_each_bit(dut)
