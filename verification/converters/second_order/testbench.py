"""The second-order converter's testbench."""

from collections.abc import Mapping, Sequence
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
from neuro130.verification.converters.second_order.plan import Plan
from neuro130.verification.converters.second_order.quick import quick_check
from neuro130.verification.converters.second_order.signoff import signoff
from neuro130.verification.converters.second_order.supply import supply_current
from neuro130.verification.converters.testbench import ConverterData, ConverterTestbench, Curve
from neuro130.verification.jobs import RunJobs
from neuro130.verification.power import channel_power
from neuro130.verification.results import Figure, Results
from neuro130.verification.results_table import ResultsTable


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
        if front_end is None:
            raise TypeError("the second-order converter is signed off behind its amplifier")
        chip = circuits, parameters, front_end, amplifier, modes, digital
        return signoff(Plan(*chip, limits, full), run)

    def judge_channel(
        self,
        figures: Mapping[str, Figure],
        modulator_mm2: float,
        mode: str,
        limits: SecondOrderLimits,
    ) -> Results:
        area = ResultsTable("modulator", "layout")
        area.hold("area", modulator_mm2, "mm²", high=limits.area_mm2)
        return area.results | channel_power(figures, mode, limits.logic_power, limits.channel_power)

    def supply_current(
        self,
        circuits: ConverterCircuits,
        reference_trim: int,
        mode: Mode,
        digital: DigitalParameters,
        inputs_v: Sequence[float],
        folder: Path,
    ) -> Curve:
        return supply_current(Bench(circuits, trim=reference_trim), digital.clock, inputs_v, folder)
