"""The second-order converter's testbench."""

from collections.abc import Mapping
from pathlib import Path

from neuro130.analog.converters.second_order import SecondOrderParameters
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.digital.second_order_timing import CLOCK_HZ
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.converters.second_order.bench import Bench
from neuro130.verification.converters.second_order.limits import SecondOrderLimits
from neuro130.verification.converters.second_order.measure import characterise
from neuro130.verification.converters.second_order.model import Model
from neuro130.verification.converters.second_order.quick import quick_check
from neuro130.verification.converters.testbench import ConverterData, ConverterTestbench
from neuro130.verification.jobs import RunJobs
from neuro130.verification.results import Check, Results


class SecondOrderTestbench(ConverterTestbench):
    def measure_model(self, circuits: ConverterCircuits, folder: Path) -> Model:
        return characterise(Bench(circuits), CLOCK_HZ, folder).model

    def quick_check(
        self,
        circuits: ConverterCircuits,
        modes: Mapping[str, Mode],
        digital: DigitalParameters,
        limits: SecondOrderLimits,
        folder: Path,
    ) -> tuple[Model, Results]:
        return quick_check(circuits, digital.clock, limits, folder)

    def sign_off(
        self,
        circuits: ConverterCircuits,
        parameters: SecondOrderParameters,
        amplifier: Mapping[str, Performance],
        modes: Mapping[str, Mode],
        digital: DigitalParameters,
        limits: SecondOrderLimits,
        run: RunJobs,
        full: bool,
        front_end: FrontEnd | None = None,
    ) -> tuple[ConverterData, Results]:
        return ConverterData(), Results({"converter.run": Check("not run", "it has no sign-off")})
