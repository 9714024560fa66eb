"""The first-order converter's testbench."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from neuro130.analog.converters.first_order import ModulatorParameters
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.verification.amplifiers.bench import FrontEnd
from neuro130.verification.amplifiers.performance import Performance
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.chain import AmplifierOutput
from neuro130.verification.converters.first_order.limits import FirstOrderLimits
from neuro130.verification.converters.first_order.measure import characterise
from neuro130.verification.converters.first_order.model import ConverterModel
from neuro130.verification.converters.first_order.quick import quick_check
from neuro130.verification.converters.first_order.schedule import Schedule
from neuro130.verification.converters.first_order.signoff import signoff
from neuro130.verification.converters.first_order.supply import supply_current
from neuro130.verification.converters.testbench import ConverterData, ConverterTestbench, Curve
from neuro130.verification.jobs import RunJobs
from neuro130.verification.results import Results


class FirstOrderTestbench(ConverterTestbench):
    def measure_model(self, circuits: ConverterCircuits, folder: Path) -> ConverterModel:
        return characterise(Bench(circuits), folder).model

    def quick_check(
        self,
        circuits: ConverterCircuits,
        modes: Mapping[str, Mode],
        digital: DigitalParameters,
        limits: FirstOrderLimits,
        folder: Path,
    ) -> tuple[ConverterModel, Results]:
        return quick_check(circuits, modes, digital, limits, folder)

    def sign_off(
        self,
        circuits: ConverterCircuits,
        parameters: ModulatorParameters,
        amplifier: Mapping[str, Performance],
        modes: Mapping[str, Mode],
        digital: DigitalParameters,
        limits: FirstOrderLimits,
        run: RunJobs,
        full: bool,
        front_end: FrontEnd | None = None,
    ) -> tuple[ConverterData, Results]:
        outputs = {name: AmplifierOutput.of(found) for name, found in amplifier.items()}
        return signoff(circuits, parameters, outputs, modes, digital, limits, run, full)

    def supply_current(
        self,
        circuits: ConverterCircuits,
        reference_trim: int,
        mode: Mode,
        digital: DigitalParameters,
        inputs_v: Sequence[float],
        folder: Path,
    ) -> Curve:
        bench = Bench(circuits, trim=reference_trim)
        return supply_current(bench, Schedule.of(mode, digital), inputs_v, folder)
