import random
from typing import Any

import cocotb

from neuro130.verification.benches.modules.pins import drive, pulse, read, reset

_PULSES = ("reference_up", "reference_down", "pump_up", "pump_down")


@cocotb.test
async def any_series_of_commands_gives_its_count_and_its_pulses(dut: Any) -> None:
    await reset(dut, "column_reset_n", column_step_clk=0)
    count = 0
    for _ in range(300):
        enable, tally, boundary, track, one = (
            int(random.random() < p) for p in (0.9, 0.9, 0.3, 0.7, 0.6)
        )
        top, plain = random.randrange(5), random.getrandbits(1)
        await drive(dut, column_sample=plain, column_integrator_reset=1 - plain, enable=enable)
        await drive(dut, column_offset_clear=one, column_offset_track=track, column_count_top=top)
        assert read(dut, "sample", "integrator_reset", "offset_clear") == (
            plain & enable,
            1 - plain,
            one,
        )
        await pulse(
            dut, "column_step_clk", column_tally=tally, column_boundary=boundary, decision=one
        )
        count = 0 if boundary > tally else count + (enable & tally & one)
        feeding, pumping = enable & tally & (1 - boundary), enable & tally & boundary & track
        upper = count >> top & 1
        pulses = (feeding > one, feeding & one, pumping > upper, pumping & upper)
        assert read(dut, "count", *_PULSES) == (count, *pulses)
