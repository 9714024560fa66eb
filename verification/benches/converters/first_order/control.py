"""The offset loop."""

import numpy as np

from neuro130.digital.registers import CONTROL
from neuro130.verification.benches.harness import PARAMETERS, Bench, case, clocks, roomy_timing
from neuro130.verification.benches.modulators import Modulators

CHANNELS = PARAMETERS.channels


@case
async def the_offset_loop_centres_holds_and_clears(bench: Bench) -> None:
    modulators = bench.modulators
    assert isinstance(modulators, Modulators)
    offsets = np.resize([0.2, -0.15], CHANNELS)
    bench.hold_inputs(offsets)
    timing = roomy_timing(5)
    await bench.start(timing, offset_loop=1)
    # The model moves 1/64 of full scale for each clock of a pump pulse.
    await clocks(4.5 * timing.clocks - 8)
    assert np.allclose(modulators.correction, -4 / 64 * np.sign(offsets), atol=1e-4)
    await clocks(12 * timing.clocks)
    await bench.write(CONTROL, run=1, offset_loop=1, offset_freeze=1)
    held = modulators.correction
    assert np.all(np.abs(held + offsets) < 3 / 64)
    for _ in range(2):
        await clocks(timing.clocks)
        assert np.array_equal(modulators.correction, held)
    assert (await bench.receive(1))[0].header["offset_loop"] == 1
    await bench.write(CONTROL, run=0)
    assert int(bench.pins.offset_clear.value) == (1 << CHANNELS) - 1
