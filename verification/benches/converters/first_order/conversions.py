"""Every resolution, and the gains. The scoreboard checks each frame's codes and time."""

import numpy as np

from neuro130.digital.conversion import Timing
from neuro130.digital.modes import MAX_GAIN
from neuro130.verification.benches.harness import PARAMETERS, Bench, case, roomy_timing


@case
async def all_ones_and_all_zeros_reach_the_ends_of_the_scale(bench: Bench) -> None:
    bits = PARAMETERS.max_bits
    signs = np.resize([1, -1], PARAMETERS.channels)
    await bench.start(roomy_timing(1))
    for timing, inputs in (
        (roomy_timing(3), np.abs(signs)),
        (roomy_timing(3), -np.abs(signs)),
        (roomy_timing(bits), signs),
    ):
        bench.hold_inputs(3 * inputs)
        await bench.stop()
        await bench.start(timing)
        (frame, *_) = await bench.receive(1)
        assert frame.codes == np.where(inputs > 0, timing.top_code, 0).tolist()


@case
async def every_resolution(bench: Bench) -> None:
    await bench.start(roomy_timing(1))
    for bits in range(1, PARAMETERS.max_bits + 1):
        await bench.run_with(roomy_timing(bits), 2 if bits < 8 else 1)


@case
async def gains_and_prescales(bench: Bench) -> None:
    """Each bit of both counters takes part. The proofs cover the values between."""
    await bench.start(roomy_timing(2))
    for gain, prescale in ((2, 1), (3, 5), (4, 2), (7, 3), (16, 1)):
        await bench.run_with(Timing(5, gain, prescale))
    for gain, prescale in ((1, 171), (2, 86), (1, 256), (171, 1)):
        await bench.run_with(Timing(2, gain, prescale))
    for gain in (1366, MAX_GAIN):
        await bench.run_with(Timing(1, gain, 1))
