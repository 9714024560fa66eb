"""Write report/index.html from whatever has been run for one spec."""

import base64
import math
from collections import Counter
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from quantiphy import Quantity

from neuro130.digital import registers
from neuro130.layout.chip.floorplan import Core
from neuro130.pdk_sky130.files import write_text
from neuro130.scripts.report import datasheet
from neuro130.scripts.report.paper import paper_rows
from neuro130.scripts.spec import Spec
from neuro130.scripts.spec.notices import notices_of, reductions
from neuro130.verification.results import Check, Figure, Results, Status

_PREFIXED_UNITS = ("V", "A", "W", "Hz", "s", "F", "Ohm", "Ω", "Vrms")
_BEFORE_SUBMITTING = "build", "signoff", "verify"


class Stage(NamedTuple):
    """A command's checks, those that did not pass first."""

    command: str
    status: Status
    summary: str
    checks: list[tuple[str, Check]]


def _stage(command: str, results: Results) -> Stage:
    counts = Counter(check.status for check in results.checks.values())
    order: tuple[Status, ...] = ("fail", "not run", "pass")
    status = next((status for status in order if counts[status]), order[1])
    summary = ", ".join(f"{counts[status]} {status}" for status in order[::-1] if counts[status])
    checks = sorted(results.checks.items(), key=lambda item: order.index(item[1].status))
    return Stage(command, status, summary, checks)


def spelt(figure: Figure | None) -> str:
    if figure is None:
        return "not run"
    if not math.isfinite(figure.value):
        return "not measured"
    if figure.unit in _PREFIXED_UNITS:
        return str(Quantity(figure.value, figure.unit).render(prec=2)).replace(" u", " µ")
    digits = 4 if abs(figure.value) < 1e4 else 12
    return f"{float(f'{figure.value:.{digits}g}'):g} {figure.unit}".strip()


def _data_url(picture: bytes, kind: str = "png") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def write(
    spec: Spec,
    stages: Mapping[str, Results],
    folder: Path,
    core: Core | None = None,
    picture: Path | None = None,
    **measured: Any,
) -> Results:
    """`stages` holds each command's own results, which are empty if it has not been run."""
    from neuro130.scripts.report import plots  # matplotlib would slow every cached run

    total = Results()
    for results in stages.values():
        total |= results
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"spelt": spelt, "data_url": _data_url}
    page = environment.get_template("page.html.j2").render(
        spec=spec,
        version=version("neuro130"),
        required=[_stage(name, stages.get(name, Results())) for name in _BEFORE_SUBMITTING],
        notices=[*(notice.text for notice in notices_of(spec)), *total.warnings],
        reductions=[cut.text for cut in reductions(spec)],
        noises=datasheet.noises(spec, total.figures),
        limits=datasheet.limits(spec),
        paper_is=spec.amplifier_part.paper_is,
        stages=[_stage(command, results) for command, results in stages.items()],
        core=core,
        picture=picture and picture.read_bytes(),
        paper=paper_rows(spec, total.figures),
        plots=plots.all_plots(measured),
        areas=datasheet.areas(core) if core else None,
        powers=datasheet.powers(total.figures),
        modes=datasheet.modes(spec),
        pins=datasheet.pins(spec, core),
        pads=(spec.pinout_svg or "").encode(),
        registers=registers,
        results=total,
    )
    write_text(folder / "report" / "index.html", page)
    return Results()
