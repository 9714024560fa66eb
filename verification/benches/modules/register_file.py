import random
from typing import Any

import cocotb

from neuro130.digital.registers import SIZE, TIMING
from neuro130.verification.benches.modules.pins import (
    PARAMETERS,
    drive,
    pulse,
    read,
    reset,
    stressing_word,
)

MAP = PARAMETERS.register_map


@cocotb.test
async def every_address_behaves_as_the_map_says(dut: Any) -> None:
    quiet = {f"field_{field.name}": 0 for field in MAP.statuses}
    await reset(dut, register_clk=0, write=0, address=0, write_data=0, **quiet)
    size = {"channels": PARAMETERS.channels, "max_bits": PARAMETERS.max_bits}
    words = {r.address: r.pack(size if r == SIZE else {}) for r in MAP.registers}
    writable = {register.address: register for register in MAP.registers if register.writable}
    every_resolution = [(TIMING.address, 1, random.getrandbits(20) << 4 | k) for k in range(16)]
    everywhere = [(k, 1, random.getrandbits(24)) for k in range(128)]
    both_ways = [(k, write, data) for data in (0xFFFFFF, 0) for write in (0, 1) for k in words]
    for address, write, data in both_ways + every_resolution + everywhere:
        sensed = {field.name: stressing_word(field.width) for field in MAP.statuses}
        inputs = {f"field_{name}": value for name, value in sensed.items()}
        await pulse(dut, "register_clk", address=address, write=write, write_data=data, **inputs)
        if write and address in writable:
            fields = writable[address].unpack(data)
            if address == TIMING.address:
                fields["bits"] = min(fields["bits"], PARAMETERS.max_bits)
                fields = {n: v for n, v in fields.items() if n not in PARAMETERS.converter.fixed}
            words[address] = writable[address].pack(fields)
        for register in MAP.registers:
            # A status stands still while it is addressed.
            for field in (f for f in register.fields if f.name in sensed):
                if register.address != address:
                    kept = words[register.address] & ~field.mask
                    words[register.address] = kept | sensed[field.name] << field.low
        assert dut.retimed.value == int(write and address == TIMING.address)
        if len(MAP.channel_bits) > 1:
            selected = (1 << k for k, bit in enumerate(MAP.channel_bits) if bit.address == address)
            assert dut.enable_select.value == sum(selected)
        for probe in {address, *words}:
            await drive(dut, address=probe)
            assert dut.read_data.value == words.get(probe, 0), f"address {probe}"
        for register in writable.values():
            for field in register.fields:
                stored = field.unpack(words[register.address]) - field.least
                assert read(dut, f"field_{field.name}") == (stored,), field.name
