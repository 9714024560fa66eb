"""`tapeout`: the core in the shuttle's frame, checked and bundled."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from neuro130.scripts import tapeout_steps as shuttle
from neuro130.scripts.engine.step import FOLDER, Call, Step, V, call, results_of, unkeyed
from neuro130.scripts.flows.build import SPICE, Build
from neuro130.verification.results import Results, Status
from neuro130.verification.tapeout.bundle import MANIFEST, SUMS
from neuro130.verification.tapeout.optional import WITHOUT_MAGIC
from neuro130.verification.tapeout.project import project_files

_LIMIT_S, _SHUTTLE_LIMIT_S = 1800, 3600


class Tapeout:
    def __init__(self, build: Build, built: Sequence[Step[Any]], logic: Step[Results]) -> None:
        self.build, self.built, spec = build, built, build.spec
        frame = call(
            shuttle.frame_core, build.core.value, spec.tapeout, spec.digital, FOLDER, **build.built
        )
        self.framed = Step("wrapper", frame).value
        self.checks = [*self._tool_runs(), *self._own_checks(logic)]

    def _tool_runs(self) -> Iterator[Step[Any]]:
        framed, scale = self.framed, self.build.settings.time_scale
        limit_s, long_s = unkeyed(_LIMIT_S * scale), unkeyed(_SHUTTLE_LIMIT_S * scale)

        def step(name: str, work: Call[V], *tools: str) -> Step[V]:
            """A tool's own limit comes first, so that the failure names the tool's log."""
            return Step(name, work, tools, _LIMIT_S + _SHUTTLE_LIMIT_S)

        def precheck(name: str, names: tuple[str, ...], *tools: str) -> Step[Results]:
            work = call(shuttle.run_precheck, framed, names, long_s, FOLDER)
            return step(name, work, "klayout", *tools)

        def check(name: str, *tools: str, **read: Any) -> Step[Results]:
            work = call(shuttle.check_wrapper, name, framed, limit_s, FOLDER, **read)
            return step(f"wrapper_{name}", work, *tools)

        read = call(shuttle.read_wrapper, framed, limit_s, FOLDER)
        cells = step("wrapper_magic_cells", read, "magic").value
        yield precheck("precheck_lvs", ("lvs",), "magic", "netgen-lvs")
        yield precheck("precheck", WITHOUT_MAGIC, "iverilog")
        yield check("drc_magic", "magic", cells=cells)
        yield check("lvs_netgen", "magic", "netgen-lvs", cells=cells)
        yield check("lvs_klayout", "klayout")
        yield check("drc_klayout", "klayout")
        yield precheck("precheck_xor", ("xor",), "magic")
        yield precheck("precheck_oeb", ("oeb",), "magic")

    def _own_checks(self, logic: Step[Results]) -> Iterator[Step[Any]]:
        build, spec, framed = self.build, self.build.spec, self.framed
        measured, tuned = results_of(build.converter, logic), build.tuned.value
        supplies = call(
            shuttle.check_supplies, framed, tuned, measured, next(iter(spec.modes)), FOLDER
        )
        inputs = call(shuttle.check_inputs, framed, build.analog.front_end, tuned, FOLDER)
        bench = call(shuttle.bench_pads, framed, spec.digital, spec.modes, FOLDER)
        yield Step("wrapper_frame", call(shuttle.check_frame, framed, FOLDER), (), _LIMIT_S)
        electrical = call(shuttle.check_electrical, framed, FOLDER)
        yield Step("wrapper_electrical", electrical, (), _LIMIT_S)
        yield Step("wrapper_supplies", supplies, (), _LIMIT_S)
        yield Step("wrapper_inputs", inputs, SPICE, _LIMIT_S)
        yield Step("wrapper_bench", bench, ("iverilog",), _LIMIT_S)

    def files(self) -> list[str]:
        return [*project_files(self.build.spec.chip.name, self.build.macros), MANIFEST, SUMS]

    def bundle(self, name: str, earlier: Mapping[str, Status]) -> Step[Results]:
        judged = results_of(*self.built, *self.checks)
        stages = {stage: earlier[stage] for stage in ("signoff", "verify")}
        return Step(
            name, call(shuttle.bundle, self.framed, self.build.spec, judged, FOLDER, stages)
        )
