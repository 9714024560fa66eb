"""Which steps each command runs for a spec, and which of their files users get."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

from neuro130.digital.design import macros
from neuro130.layout.chip.loads import macro_plans
from neuro130.pdk_sky130.liberty import liberty_key
from neuro130.scripts.spec import Spec
from neuro130.scripts.steps import ResultsOf, Step, in_order
from neuro130.scripts.tapeout_flow import tapeout_steps
from neuro130.verification.results import Results

REPORT = "report"
# Each name in the output folder, with the step that makes it. The report goes last.
PRODUCTS = {
    "chip.gds": "core",
    "chip.spice": "core",
    "chip.png": "picture",
    "spice": "front_end",
    "tuning.json": "front_end",
    "tapeout": "bundle",
    "report": REPORT,
}
_SHOWN = ("core", "picture", "front_end", "amplifier_signoff", "converter_signoff")
_LONG_S = 6 * 3600
_CHECK_S, _CHECK_S_PER_CHANNEL = 900, 5
_SPICE = ("ngspice",)
_CHECKERS = {
    "drc_magic": ("magic",),
    "lvs_klayout": ("klayout",),
    "lvs_netgen": ("magic", "netgen-lvs"),
    "drc_klayout": ("klayout",),
}


@dataclass(frozen=True)
class Settings:
    """What the command line sets. Only `full` changes a result."""

    jobs: int = 1
    time_scale: float = 1
    scheduler: str | None = None
    full: bool = False


def step(name: str, function: str, tools: tuple[str, ...] = (), /, **inputs: Any) -> Step:
    return Step(name, f"neuro130.{function}", inputs, tools)


class Flow:
    def __init__(self, spec: Spec, settings: Settings) -> None:
        self.spec = spec
        self.settings = settings
        self._draw()
        self._simulate()
        cells = step("liberty", "scripts.digital_steps:characterise_cells", _SPICE)
        self._routed = {
            "parameters": spec.digital,
            "columns": spec.columns,
            "core": self.core,
            "cells": replace(cells, context=liberty_key(), parallel=True),
            **self.macros,
        }
        build = self._build()
        digital_power = self._whole_core(
            "digital_power",
            "scripts.digital_steps:measure_power",
            ("iverilog", "sta"),
            mode=next(iter(spec.modes.items())),
            **self._routed,
        )
        self.commands = {
            "build": build,
            "signoff": [*build, *self._signoff(digital_power)],
            "verify": self._verify(),
            "tapeout": [*build, *tapeout_steps(self, build, digital_power)],
        }
        self.every_step = in_order(each for steps in self.commands.values() for each in steps)

    def _draw(self) -> None:
        spec, plans = self.spec, macro_plans(self.spec.columns)
        analog = {"bias": spec.bias, "modulator": spec.modulator, "amplifier": spec.amplifier}
        self.blocks = {
            name: step(name, f"scripts.layout_steps:draw_{name}", parameters=parameters)
            for name, parameters in analog.items()
        }
        self.macros = {
            m.name: step(
                m.name, "verification.macros:implement", ("yosys",), macro=m, plan=plans[m.name]
            )
            for m in reversed(macros(spec.digital))
        }
        self.core = step(
            "core",
            "scripts.layout_steps:assemble_core",
            name=spec.chip.name,
            digital=spec.digital,
            columns=spec.columns,
            **self.macros,
            **self.blocks,
        )

    def _simulate(self) -> None:
        spec = self.spec
        self.extracted = {
            name: step(f"{name}_extraction", "scripts.physical_steps:extract_block", block=block)
            for name, block in self.blocks.items()
        }
        self.front_end = step(
            "front_end_circuit",
            "scripts.analog_steps:join_front_end",
            parameters=spec.amplifier,
            channels=spec.chip.channels,
            **self.extracted,
        )
        self.tuned = step(
            "front_end",
            "scripts.analog_steps:check_front_end",
            _SPICE,
            front_end=self.front_end,
            modes=spec.modes,
            limits=spec.amplifier_limits,
        )
        self.converter = step(
            "converter",
            "scripts.analog_steps:check_converter",
            _SPICE,
            modulator=self.extracted["modulator"],
            bias=self.extracted["bias"],
            modes=spec.modes,
            digital=spec.digital,
            limits=spec.converter_limits,
        )

    def _whole_core(
        self, name: str, function: str, tools: tuple[str, ...], /, **inputs: Any
    ) -> Step:
        """A step whose time limit grows with the chip."""
        limit_s = _CHECK_S + _CHECK_S_PER_CHANNEL * self.spec.chip.channels
        return replace(step(name, function, tools, **inputs), timeout_s=limit_s)

    def _tool_run(self, name: str, function: str, tools: tuple[str, ...], /, **inputs: Any) -> Step:
        run = self._whole_core(name, f"scripts.physical_steps:{function}", tools, **inputs)
        # The tool's own limit comes first, so that the failure names the tool's log.
        options = {"limit_s": run.timeout_s * self.settings.time_scale}
        return replace(run, timeout_s=4 * run.timeout_s, options=options)

    def _checkers(self) -> Iterator[Step]:
        cells = self._tool_run("magic_cells", "read_core", ("magic",), core=self.core)
        for name, tools in _CHECKERS.items():
            read = {"cells": cells} if "magic" in tools else {}
            yield self._tool_run(name, "check_core", tools, check=name, core=self.core, **read)

    def _build(self) -> list[Step]:
        spec, core, physical = self.spec, self.core, "scripts.physical_steps"
        return [
            core,
            *self._checkers(),
            self.converter,
            self.tuned,
            self._whole_core("timing", "scripts.digital_steps:time_core", ("sta",), **self._routed),
            self._whole_core("electrical", f"{physical}:check_electrical", (), core=core),
            self._whole_core("picture", f"{physical}:picture", (), core=core),
            step(
                "area",
                f"{physical}:check_area",
                core=core,
                most_mm2=spec.core_limits.area_mm2,
                most_amplifier_mm2=spec.amplifier_limits.area_mm2,
            ),
        ]

    def _campaign(self, block: str, /, **inputs: Any) -> Step:
        function = f"scripts.signoff_steps:sign_off_{block}"
        shared = {"tuned": self.tuned, "modes": self.spec.modes}
        return replace(
            step(f"{block}_signoff", function, _SPICE, **shared, **inputs),
            timeout_s=_LONG_S,
            options={"workers": self.settings.jobs, "scheduler": self.settings.scheduler},
            resumable=True,
            parallel=True,
        )

    def _signoff(self, digital_power: Step) -> list[Step]:
        spec = self.spec
        amplifier = self._campaign(
            "amplifier",
            front_end=self.front_end,
            block=self.blocks["amplifier"],
            core=self.core,
            limits=spec.amplifier_limits,
        )
        converter = self._campaign(
            "converter",
            modulator=self.extracted["modulator"],
            bias=self.extracted["bias"],
            parameters=spec.modulator,
            digital=spec.digital,
            limits=spec.converter_limits,
            full=self.settings.full,
        )
        total = step(
            "power",
            "scripts.signoff_steps:add_up_power",
            measured=ResultsOf((converter, digital_power)),
            mode=next(iter(spec.modes)),
            channels=spec.chip.channels,
            most_w=spec.core_limits.power,
        )
        return [digital_power, amplifier, converter, total]

    def _verify(self) -> list[Step]:
        benches, icarus = "verification.benches", ("iverilog",)
        digital = {"parameters": self.spec.digital, "modes": self.spec.modes}
        steps = (
            step("mutants", f"{benches}.mutation:verify_mutants", (*icarus, "yosys")),
            step("rtl_benches", f"{benches}.suites:verify_rtl", icarus, **digital),
            step(
                "gate_benches",
                "scripts.digital_steps:bench_gates",
                icarus,
                **digital,
                **self.macros,
            ),
            step(
                "proofs",
                f"{benches}.proofs:verify_proofs",
                ("yosys",),
                parameters=self.spec.digital,
            ),
            step(
                "mixed_signal",
                "verification.mixed_signal.check:check_mixed_signal",
                (*icarus, *_SPICE),
                front_end=self.front_end,
                tuned=self.tuned,
                modulator=self.extracted["modulator"],
                model=self.converter,
                modes=self.spec.modes,
                digital=self.spec.digital,
            ),
        )
        return [replace(each, timeout_s=_LONG_S) for each in steps]

    @property
    def stages(self) -> dict[str, list[Step]]:
        """Each command's own steps: those that no command before it runs."""
        stages: dict[str, list[Step]] = {}
        seen: set[str] = set()
        for command, steps in self.commands.items():
            stages[command] = [each for each in in_order(steps) if each.name not in seen]
            seen |= {each.name for each in stages[command]}
        return stages

    def report(self, finished: Collection[str], stages: dict[str, Results]) -> Step:
        """The report on those steps that have finished for this spec."""
        shown = {s.name: s for s in self.every_step if s.name in _SHOWN and s.name in finished}
        return step(REPORT, "scripts.report.page:write", spec=self.spec, stages=stages, **shown)
