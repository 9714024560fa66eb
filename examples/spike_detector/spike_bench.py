"""The spike detector's cocotb bench. It uses the chip's pins and the host's driver alone."""

from typing import Any

import cocotb
from cocotb.task import bridge

from neuro130.digital.conversion import Timing
from neuro130.digital.driver import Chip
from neuro130.verification.benches.buses import FrameReader, SpiMaster, power_up
from neuro130.verification.benches.modulators import Modulators
from neuro130.verification.benches.settings import Settings

SETTINGS = Settings.load()
CHIP = SETTINGS.parameters
LAST = CHIP.channels - 1
REST, SPIKE, BUMP = 0.2, -0.3, 0.05  # of the full scale: 32 and 10 codes below the rest, at 7 bits


class Recording:
    def __init__(self, dut: Any) -> None:
        self.dut, self.spi = dut, SpiMaster(dut, CHIP.max_spi_clock)
        self.reader, self.modulators = FrameReader(dut, CHIP.max_serial_clock), Modulators(dut)

    async def start(self) -> Chip:
        await power_up(self.dut, CHIP.clock)
        self.modulators.inputs = REST
        chip = await bridge(Chip)(self.spi.transport, SETTINGS.tuning)
        await bridge(chip.set_timing)(Timing(bits=7, gain=1, prescale=4))
        await bridge(chip.start)()
        assert await self.pin_with() == 0
        await bridge(chip.write)(armed=1)
        return chip

    async def pin_with(self, channel: int = 0, level: float = REST) -> int:
        """Read past the frame that waits and the one under way, to one of these inputs."""
        self.modulators.inputs = [level if k == channel else REST for k in range(CHIP.channels)]
        await self.reader.receive(3, on_demand=True)
        return int(self.dut.user_out.value)


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def each_spike_raises_the_pin_and_is_counted_once(dut: Any) -> None:
    recording = Recording(dut)
    chip = await recording.start()
    for count, channel in enumerate((LAST, 0), 1):
        assert await recording.pin_with(channel, SPIKE) == 1
        assert await recording.pin_with() == 0
        assert await bridge(chip.read)("spike_count") == count
        assert await bridge(chip.read)("spike_channel") == channel


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def the_threshold_decides(dut: Any) -> None:
    recording = Recording(dut)
    chip = await recording.start()
    assert await bridge(chip.read)("threshold") == 16
    assert await recording.pin_with(LAST, BUMP) == 0
    assert await recording.pin_with() == 0
    await bridge(chip.write)(threshold=4)
    assert await recording.pin_with(LAST, BUMP) == 1
