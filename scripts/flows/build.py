"""`build`: draw the chip, check its layout, and tune and measure its extracted circuits."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from neuro130.digital.design import macros
from neuro130.layout.analog.draw import draw_block
from neuro130.layout.chip.core import Blocks, draw_core
from neuro130.layout.chip.loads import macro_plans
from neuro130.layout.macro.build import build_macro
from neuro130.pdk_sky130.liberty import liberty_key, prepare_liberty
from neuro130.scripts.catalog.support import support_design
from neuro130.scripts.engine.step import FOLDER, Call, Step, V, call, later, unkeyed
from neuro130.scripts.flows.settings import Settings
from neuro130.scripts.spec import Spec
from neuro130.scripts.tuning_file import TUNING, write_tuning
from neuro130.verification.access.constants import measure_constants
from neuro130.verification.access.distance import check_distance
from neuro130.verification.amplifiers import quick as amplifier_quick
from neuro130.verification.amplifiers.bench import modulator_load_f
from neuro130.verification.area import check_area
from neuro130.verification.converters.circuits import ConverterCircuits
from neuro130.verification.electrical.antenna import antenna
from neuro130.verification.electrical.floating import floating
from neuro130.verification.extraction import extract
from neuro130.verification.layout_quality import capacitors_off_transistors, check_quality
from neuro130.verification.macros import check_macro
from neuro130.verification.physical import drc, lvs, magic_cells
from neuro130.verification.picture import render_core
from neuro130.verification.recorded_noise import recorded_noise, with_warnings
from neuro130.verification.timing import check_timing

SPICE, YOSYS = ("ngspice",), ("yosys",)
_CHECK_S, _CHECK_S_PER_CHANNEL = 900, 5


class AnalogBlocks:
    """Each block drawn and extracted. `prefix` tells the steps of several specs apart."""

    def __init__(self, spec: Spec, prefix: str = "") -> None:
        designs = spec.designs
        support = spec.as_drawn(support_design(designs["bias"].circuit))
        self.designs = {**designs, "support": support}
        self.drawn = {
            name: Step(prefix + name, call(draw_block, circuit, plan, FOLDER))
            for name, (circuit, plan) in self.designs.items()
        }
        self.extracted = {
            name: Step(f"{prefix}{name}_extraction", call(extract, block.value, FOLDER)).value
            for name, block in self.drawn.items()
        }
        amplifier, bias = self.extracted["amplifier"], self.extracted["bias"]
        self.front_end = replace(
            spec.amplifier_part.front_end(
                spec.amplifier, amplifier, bias, spec.converter_part.reference
            ),
            load_f=later(modulator_load_f, self.extracted["modulator"]),
            channels=spec.chip.channels,
        )
        self.converter = ConverterCircuits(self.extracted["modulator"], bias)


class Build:
    def __init__(self, spec: Spec, settings: Settings) -> None:
        self.spec, self.settings = spec, settings
        self.analog = AnalogBlocks(spec)
        self._implement()
        self._assemble()
        self._simulate()
        self.liberty = Step(
            "liberty", call(prepare_liberty), SPICE, context=liberty_key(), parallel=True
        )

    def _implement(self) -> None:
        plans, largest_first = macro_plans(self.spec.columns), macros(self.spec.digital)[::-1]
        self.macros = {
            macro.name: Step(macro.name, call(build_macro, macro, plans[macro.name], FOLDER), YOSYS)
            for macro in largest_first
        }
        self.built = {name: step.value for name, step in self.macros.items()}
        self.gates = {name: macro.verilog for name, macro in self.built.items()}
        self.macro_checks = [
            Step(f"{m.name}_equivalence", call(check_macro, m, self.built[m.name], FOLDER), YOSYS)
            for m in largest_first
        ]

    def _assemble(self) -> None:
        spec = self.spec
        blocks = Blocks(
            **{name: macro.block for name, macro in self.built.items()},
            **{name: step.value for name, step in self.analog.drawn.items()},
        )
        gds = FOLDER / "chip.gds"
        self.core = Step(
            "core", call(draw_core, spec.chip.name, spec.digital, spec.columns, blocks, gds)
        )

    def _simulate(self) -> None:
        spec, analog = self.spec, self.analog
        modes, digital = spec.modes, spec.digital.without_block()
        amplifier_limits, converter_limits = spec.amplifier_limits, spec.converter_limits
        tune = call(amplifier_quick.quick_check, analog.front_end, modes, amplifier_limits, FOLDER)
        self.tuned = Step("front_end", tune, SPICE)
        quick_check = spec.converter_part.testbench().quick_check
        trim = call(quick_check, analog.converter, modes, digital, converter_limits, FOLDER)
        self.converter = Step("converter", trim, SPICE)
        tuned, model = self.tuned.value, self.converter.value
        support = analog.extracted["support"]
        constants = call(measure_constants, analog.front_end, support, tuned, FOLDER)
        self.access = Step("test_access", constants, SPICE)
        chip = spec.amplifier, spec.adc, modes, spec.digital, amplifier_limits.settling
        write = call(
            write_tuning, tuned, model, *chip, FOLDER / TUNING, self.access.value.constants
        )
        self.tuning = Step("tuning", write)
        electrode = spec.electrode.label, spec.electrode.circuit
        noise = later(recorded_noise, tuned.performances, model, modes, digital, *electrode)
        self.noise = Step("recorded_noise", call(with_warnings, noise, modes, converter_limits))

    @property
    def limit_s(self) -> float:
        """For a step on the whole core."""
        return _CHECK_S + _CHECK_S_PER_CHANNEL * self.spec.chip.channels

    def on_routed_logic(self, name: str, work: Call[V], *tools: str) -> Step[V]:
        return Step(name, work, tools, self.limit_s, after=(self.liberty,))

    def _physical_checks(self) -> Iterator[Step[Any]]:
        core = self.core.value
        run = core.gds, core.circuit, FOLDER, unkeyed(self.limit_s * self.settings.time_scale)

        def tool_run(name: str, work: Call[V], *tools: str) -> Step[V]:
            """The tool's own limit comes first, so that the failure names the tool's log."""
            return Step(name, work, tools, 4 * self.limit_s)

        cells = tool_run("magic_cells", call(magic_cells, *run), "magic").value
        yield tool_run("drc_magic", call(drc.magic, *run, cells=cells), "magic")
        yield tool_run("lvs_klayout", call(lvs.klayout, *run), "klayout")
        yield tool_run("lvs_netgen", call(lvs.netgen, *run, cells=cells), "magic", "netgen-lvs")
        yield tool_run("drc_klayout", call(drc.klayout, *run), "klayout")
        yield tool_run("antenna", call(antenna, core.gds, core.circuit.name))
        yield tool_run("floating", call(floating, core.gds, core.circuit.name))
        if not self.spec.chip.capacitors_over_transistors:
            yield tool_run(
                "stacking", call(capacitors_off_transistors, core.gds, core.circuit.name)
            )
        for name, design in self.analog.designs.items():
            drawn = self.analog.drawn[name].value
            yield Step(f"{name}_quality", call(check_quality, drawn, *design))
        yield Step("bias_distance", call(check_distance, core))

    def steps(self) -> list[Step[Any]]:
        spec, core = self.spec, self.core.value
        logic = spec.digital, spec.columns, self.built, core.wiring
        timing = call(check_timing, *logic, FOLDER, pads=spec.shuttle_part.pad_delays)
        most_mm2 = spec.core_limits.area_mm2, spec.amplifier_limits.area_mm2
        return [
            self.core,
            *self.macro_checks,
            *self._physical_checks(),
            self.converter,
            self.tuned,
            self.access,
            self.tuning,
            self.noise,
            self.on_routed_logic("timing", timing, "sta"),
            Step("netlist", call(lvs.write_spice, core.circuit, FOLDER / "chip.spice")),
            Step("picture", call(render_core, core, FOLDER / "chip.png"), (), self.limit_s),
            Step("area", call(check_area, core, *most_mm2)),
        ]
