"""Which steps each command runs for a spec, and which of their files users get."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

from neuro130.digital.design import macros
from neuro130.layout.chip.loads import macro_plans
from neuro130.scripts.spec import Spec
from neuro130.scripts.steps import Step, in_order
from neuro130.verification.results import Results

REPORT = "report"
# Each name in the output folder, with the step that makes it. The report goes last.
PRODUCTS = {
    "chip.gds": "core",
    "chip.spice": "core",
    "chip.png": "picture",
    "spice": "front_end",
    "tuning.json": "front_end",
    "report": REPORT,
}
_SHOWN = ("core", "picture", "front_end", "amplifier_signoff", "converter_signoff")
_LONG_S = 6 * 3600
_CHECK_S, _CHECK_S_PER_CHANNEL = 900, 5
_CHECKERS = {
    "lvs_klayout": ("klayout",),
    "lvs_netgen": ("magic", "netgen-lvs"),
    "drc_magic": ("magic",),
    "drc_klayout": ("klayout",),
}


@dataclass(frozen=True)
class Settings:
    """What the command line sets. Only `full` changes a result."""

    jobs: int = 1
    time_scale: float = 1
    scheduler: str | None = None
    full: bool = False


def _step(name: str, function: str, tools: tuple[str, ...] = (), /, **inputs: Any) -> Step:
    return Step(name, f"neuro130.{function}", inputs, tools)


class Flow:
    def __init__(self, spec: Spec, settings: Settings) -> None:
        self.spec = spec
        self.settings = settings
        self.blocks = {
            name: _step(name, f"scripts.layout_steps:draw_{name}", parameters=parameters)
            for name, parameters in (
                ("bias", spec.bias),
                ("modulator", spec.modulator),
                ("amplifier", spec.amplifier),
            )
        }
        self.extracted = {
            name: _step(f"{name}_extraction", "scripts.physical_steps:extract_block", block=block)
            for name, block in self.blocks.items()
        }
        plans = macro_plans(spec.columns)
        self.macros = {
            macro.name: _step(
                macro.name,
                "verification.macros:implement",
                ("yosys",),
                macro=macro,
                plan=plans[macro.name],
            )
            for macro in reversed(macros(spec.digital))
        }
        self.core = _step(
            "core",
            "scripts.layout_steps:assemble_core",
            name=spec.chip.name,
            digital=spec.digital,
            columns=spec.columns,
            **self.macros,
            **self.blocks,
        )
        self.front_end = _step(
            "front_end_circuit",
            "scripts.analog_steps:join_front_end",
            parameters=spec.amplifier,
            channels=spec.chip.channels,
            **self.extracted,
        )
        self.tuned = _step(
            "front_end",
            "scripts.analog_steps:check_front_end",
            ("ngspice",),
            front_end=self.front_end,
            modes=spec.modes,
            limits=spec.amplifier_limits,
        )
        self.converter = _step(
            "converter",
            "scripts.analog_steps:check_converter",
            ("ngspice",),
            modulator=self.extracted["modulator"],
            bias=self.extracted["bias"],
            modes=spec.modes,
            digital=spec.digital,
            limits=spec.converter_limits,
        )
        build = [
            self.core,
            *self._physical_checks(),
            self.converter,
            self.tuned,
            _step("electrical", "scripts.physical_steps:check_electrical", core=self.core),
            _step(
                "area",
                "scripts.physical_steps:check_area",
                core=self.core,
                most_mm2=spec.core_limits.area_mm2,
                most_amplifier_mm2=spec.amplifier_limits.area_mm2,
            ),
            _step("picture", "scripts.physical_steps:picture", core=self.core),
        ]
        self.commands = {
            "build": build,
            "signoff": [*build, *self._signoff()],
            "verify": [*self._benches()],
            "tapeout": [*build],
        }
        self.every_step = in_order(step for steps in self.commands.values() for step in steps)

    @property
    def stages(self) -> dict[str, list[Step]]:
        """Each command's own steps: those that no command before it runs."""
        stages: dict[str, list[Step]] = {}
        seen: set[str] = set()
        for command, steps in self.commands.items():
            stages[command] = [step for step in in_order(steps) if step.name not in seen]
            seen |= {step.name for step in stages[command]}
        return stages

    def _physical_checks(self) -> Iterator[Step]:
        limit_s = _CHECK_S + _CHECK_S_PER_CHANNEL * self.spec.chip.channels
        for name, tools in _CHECKERS.items():
            function = "scripts.physical_steps:check_core"
            step = _step(name, function, tools, check=name, core=self.core)
            # The tool's own limit comes first, so that the failure names the tool's log.
            options = {"limit_s": limit_s * self.settings.time_scale}
            yield replace(step, timeout_s=2 * limit_s, options=options)

    def _signoff(self) -> Iterator[Step]:
        spec, settings = self.spec, self.settings
        steps = (
            _step(
                "amplifier_signoff",
                "scripts.signoff_steps:sign_off_amplifier",
                ("ngspice",),
                front_end=self.front_end,
                tuned=self.tuned,
                block=self.blocks["amplifier"],
                core=self.core,
                modes=spec.modes,
                limits=spec.amplifier_limits,
            ),
            _step(
                "converter_signoff",
                "scripts.signoff_steps:sign_off_converter",
                ("ngspice",),
                modulator=self.extracted["modulator"],
                bias=self.extracted["bias"],
                parameters=spec.modulator,
                tuned=self.tuned,
                modes=spec.modes,
                digital=spec.digital,
                limits=spec.converter_limits,
                full=settings.full,
            ),
        )
        options = {"workers": settings.jobs, "scheduler": settings.scheduler}
        for step in steps:
            yield replace(step, timeout_s=_LONG_S, options=options, resumable=True, parallel=True)

    def _benches(self) -> Iterator[Step]:
        digital, modes = self.spec.digital, self.spec.modes
        benches, both = "verification.benches", ("iverilog", "yosys")
        steps = (
            _step("mutants", f"{benches}.mutation:verify_mutants", both),
            _step(
                "gate_benches",
                "scripts.digital_steps:bench_gates",
                ("iverilog",),
                parameters=digital,
                modes=modes,
                **self.macros,
            ),
            _step(
                "rtl_benches",
                f"{benches}.suites:verify_rtl",
                ("iverilog",),
                parameters=digital,
                modes=modes,
            ),
            _step("proofs", f"{benches}.proofs:verify_proofs", ("yosys",), parameters=digital),
        )
        return (replace(step, timeout_s=_LONG_S) for step in steps)

    def report(self, finished: Collection[str], stages: dict[str, Results]) -> Step:
        """The report on those steps that have finished for this spec."""
        shown = {s.name: s for s in self.every_step if s.name in _SHOWN and s.name in finished}
        return _step(REPORT, "scripts.report.page:write", spec=self.spec, stages=stages, **shown)
