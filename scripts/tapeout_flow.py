"""The steps that `tapeout` adds to a build."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from neuro130.scripts.steps import ResultsOf, Step
from neuro130.verification.tapeout.optional import WITHOUT_MAGIC

if TYPE_CHECKING:
    from neuro130.scripts.flow import Flow

_LIMIT_S, _SHUTTLE_LIMIT_S = 1800, 3600
_CHECKERS = {
    "drc_magic": ("magic",),
    "lvs_netgen": ("magic", "netgen-lvs"),
    "lvs_klayout": ("klayout",),
    "drc_klayout": ("klayout",),
}


def tapeout_steps(flow: Flow, build: Sequence[Step], digital_power: Step) -> list[Step]:
    spec = flow.spec
    inputs = {"core": flow.core, "pinout": spec.tapeout, "digital": spec.digital, **flow.macros}
    wrapper = Step("wrapper", f"{__package__}.tapeout_steps:frame_core", inputs)

    def step(
        name: str, function: str, tools: tuple[str, ...] = (), tool_s: float = 0, /, **more: Any
    ) -> Step:
        """A tool's own limit comes first, so that the failure names the tool's log."""
        return Step(
            name,
            f"{__package__}.tapeout_steps:{function}",
            {"framed": wrapper, **more},
            tools,
            timeout_s=_LIMIT_S + tool_s,
            options={"limit_s": tool_s * flow.settings.time_scale} if tool_s else {},
        )

    cells = step("wrapper_magic_cells", "read_wrapper", ("magic",), _LIMIT_S)

    def shuttle(check: str, *tools: str) -> Step:
        return step(f"precheck_{check}", "run_precheck", tools, _SHUTTLE_LIMIT_S, names=(check,))

    checks = [
        shuttle("lvs", "magic", "netgen-lvs", "klayout"),
        step("precheck", "run_precheck", ("klayout", "iverilog"), _LIMIT_S, names=WITHOUT_MAGIC),
        *(
            step(f"wrapper_{check}", "check_wrapper", tools, _LIMIT_S, check=check, **read)
            for check, tools in _CHECKERS.items()
            for read in ({"cells": cells} if "magic" in tools else {},)
        ),
        shuttle("xor", "magic", "klayout"),
        shuttle("oeb", "magic", "klayout"),
        step("wrapper_frame", "check_frame"),
        step("wrapper_electrical", "check_electrical"),
        step(
            "wrapper_supplies",
            "check_supplies",
            tuned=flow.tuned,
            measured=ResultsOf((flow.converter, digital_power)),
            mode=next(iter(spec.modes)),
        ),
        step(
            "wrapper_inputs",
            "check_inputs",
            ("ngspice",),
            front_end=flow.front_end,
            tuned=flow.tuned,
        ),
        step("wrapper_bench", "bench_pads", ("iverilog",), digital=spec.digital, modes=spec.modes),
    ]
    return [*checks, step("bundle", "bundle", spec=spec, results=ResultsOf((*build, *checks)))]
