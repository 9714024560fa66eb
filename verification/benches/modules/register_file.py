import random
from typing import Any

import cocotb

from neuro130.digital.registers import BAND, CHAIN, CONTROL, PULSE, REGISTERS, SIZE, TIMING, TRIMS
from neuro130.verification.benches.modules.pins import PARAMETERS, drive, read, reset, strobe


@cocotb.test
async def every_address_behaves_as_the_map_says(dut: Any) -> None:
    await reset(dut, register_clk=0, write=0, address=0, write_data=0)
    size = {"channels": PARAMETERS.channels, "max_bits": PARAMETERS.max_bits}
    words = {r.address: r.pack(size if r is SIZE else {}) for r in REGISTERS}
    writable = {register.address: register for register in REGISTERS if register.writable}
    every_resolution = [(TIMING.address, 1, random.getrandbits(20) << 4 | k) for k in range(16)]
    everywhere = [(k, 1, random.getrandbits(24)) for k in range(128)]
    both_ways = [(k, write, data) for data in (0xFFFFFF, 0) for write in (0, 1) for k in words]
    for address, write, data in both_ways + every_resolution + everywhere:
        await strobe(dut, "register_clk", address=address, write=write, write_data=data)
        if write and address in writable:
            fields = writable[address].unpack(data)
            if address == TIMING.address:
                fields["bits"] = min(fields["bits"], PARAMETERS.max_bits)
            words[address] = writable[address].pack(fields)
        assert dut.retimed.value == int(write and address == TIMING.address)
        for probe in {address, *words}:
            await drive(dut, address=probe)
            assert dut.read_data.value == words.get(probe, 0), f"address {probe}"
        for register in (TIMING, CHAIN, PULSE):
            assert read(dut, register.name.lower()) == (words[register.address],)
        for register in (CONTROL, BAND, TRIMS):
            fields = register.unpack(words[register.address])
            assert read(dut, *fields) == tuple(fields.values())
