"""The whole range of codes. The scoreboard checks each frame's codes and time."""

import numpy as np

from neuro130.digital.registers import CONTROL, TIMING
from neuro130.digital.second_order_timing import WEIGHTS, SecondOrderTiming
from neuro130.verification.benches.harness import PARAMETERS, Bench, case

_SIGNS = np.resize([1, -1], PARAMETERS.channels)


@case
async def a_chip_that_is_only_started_sends_valid_frames(bench: Bench) -> None:
    await bench.write(CONTROL, run=1)
    bench.expect_run(SecondOrderTiming())
    assert [frame.counter for frame in await bench.receive(2)][:2] == [0, 1]


@case
async def no_write_to_timing_spoils_a_frame(bench: Bench) -> None:
    await bench.write(TIMING, bits=7, gain=16, prescale=256)
    await bench.write(CONTROL, run=1)
    bench.expect_run(SecondOrderTiming(prescale=256))
    assert (await bench.receive(1))[0].header["prescale"] == 256


@case
async def an_overload_reaches_the_end_of_the_codes_and_leaves_nothing_behind(bench: Bench) -> None:
    levels = iter((-3 * _SIGNS, _SIGNS, -_SIGNS, 0 * _SIGNS))

    def step() -> None:
        bench.modulators.inputs = next(levels, 0)

    bench.hold_inputs(3 * _SIGNS)
    await bench.start(SecondOrderTiming())
    bench.modulators.after_conversion = step
    one, other, *_ = await bench.receive(5)
    assert one.codes == np.where(_SIGNS > 0, sum(WEIGHTS) >> 1, 0).tolist()
    assert other.codes == np.where(_SIGNS < 0, sum(WEIGHTS) >> 1, 0).tolist()
