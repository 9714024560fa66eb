from typing import Any

import cocotb

from neuro130.digital.driver import write_command
from neuro130.digital.registers import CONTROL, ID, SIZE, TIMING
from neuro130.verification.benches.buses import SpiMaster, power_up
from neuro130.verification.benches.modules.pins import PARAMETERS, drive, read


@cocotb.test
async def registers_reach_the_trunk(dut: Any) -> None:
    spi = SpiMaster(dut, PARAMETERS.max_spi_clock)
    await drive(dut, serial_clk=0, data_in=0, enables_in=0)
    await power_up(dut, PARAMETERS.clock)
    size = {"channels": PARAMETERS.channels, "max_bits": PARAMETERS.max_bits}
    for register, word in ((ID, ID.pack()), (SIZE, SIZE.pack(size))):
        assert await spi.transfer(bytes([register.address, 0, 0, 0])) == word.to_bytes(4)
    for loop, freeze in ((0, 1), (1, 0), (1, 1)):
        await spi.transfer(write_command(CONTROL, offset_loop=loop, offset_freeze=freeze))
        assert read(dut, "trunk_offset_clear", "trunk_offset_track") == (not loop, loop > freeze)
    await spi.transfer(write_command(TIMING, bits=16))
    assert read(dut, "trunk_count_top", "trunk_reset_n") == (PARAMETERS.max_bits - 1, 1)
    await drive(dut, reset_n=0)
    assert read(dut, "trunk_reset_n", "amplifier_reset", "data_out") == (0, 1, 0)
