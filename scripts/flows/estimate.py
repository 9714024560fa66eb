"""`estimate`: the schematics simulated, and the logic synthesised. Nothing is drawn."""

from dataclasses import replace

from neuro130.pdk_sky130.liberty import liberty_key, prepare_liberty
from neuro130.scripts.engine.step import FOLDER, Step, call, results_of
from neuro130.scripts.estimate.totals import totals
from neuro130.scripts.flows.build import SPICE, YOSYS
from neuro130.scripts.spec import Spec
from neuro130.verification.amplifiers.bench import modulator_load_f
from neuro130.verification.amplifiers.quick import quick_check
from neuro130.verification.estimate.area import core_size
from neuro130.verification.estimate.logic import logic_power, mapped_macros
from neuro130.verification.estimate.mains import linear_amplifier, mains_rejection
from neuro130.verification.mains.reference import Montage
from neuro130.verification.recorded_noise import recorded_noise
from neuro130.verification.results import Results


def estimate_step(spec: Spec, prefix: str = "") -> Step[Results]:
    """`prefix` tells the steps of several specs apart. Those that are alike run only once."""
    modes, digital, part = spec.modes, spec.digital, spec.converter_part
    circuits, plain = part.schematic(spec.adc), digital.without_block()
    front_end = replace(
        spec.amplifier_part.schematic(spec.amplifier, spec.bias, part.reference),
        load_f=modulator_load_f(circuits.modulator),
    )
    trim = call(part.testbench().quick_check, circuits, modes, plain, spec.converter_limits, FOLDER)
    converter = Step(f"{prefix}converter", trim, SPICE)
    tune = call(quick_check, front_end, modes, spec.amplifier_limits, FOLDER)
    tuned = Step(f"{prefix}front_end", tune, SPICE)
    electrode = spec.electrode.label, spec.electrode.circuit
    noise = call(
        recorded_noise, tuned.value.performances, converter.value, modes, plain, *electrode
    )

    mapped = Step(f"{prefix}synthesis", call(mapped_macros, digital, FOLDER), YOSYS).value
    liberty = Step("liberty", call(prepare_liberty), SPICE, context=liberty_key(), parallel=True)
    power = call(logic_power, digital, spec.columns, mapped, *next(iter(modes.items())), FOLDER)
    first = tuned.value.performances[next(iter(modes))]
    linear = Step(f"{prefix}two_port", call(linear_amplifier, front_end, first, FOLDER), SPICE)
    section = spec.electrode
    montage = Montage(section.circuit, section.reference_area, section.ground_resistance)
    measured = results_of(
        converter,
        tuned,
        Step(f"{prefix}mains", call(mains_rejection, linear.value, spec.chip.channels, montage)),
        Step(f"{prefix}recorded_noise", noise),
        Step(f"{prefix}digital_power", power, ("iverilog",), after=(liberty,)),
        Step(f"{prefix}area", call(core_size, spec.designs, mapped, spec.columns)),
    )
    return Step(f"{prefix}estimate", call(totals, spec, tuned.value, converter.value, measured))
