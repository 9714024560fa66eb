"""Write report/index.html from whatever has been run for one spec."""

import base64
from collections.abc import Collection, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from neuro130.digital import registers
from neuro130.layout.chip.floorplan import Core
from neuro130.pdk_sky130.files import write_text
from neuro130.scripts.report import datasheet, diagrams
from neuro130.scripts.report.paper import paper_rows
from neuro130.scripts.report.standing import stage_of, standing
from neuro130.scripts.report.summary import spelt, summary
from neuro130.scripts.spec import Spec
from neuro130.scripts.spec.notices import notices_of
from neuro130.verification.results import Results


def _code(text: str) -> Markup:
    """What stands between backticks becomes code."""
    pieces = enumerate(text.split("`"))
    return Markup().join(Markup("<code>%s</code>") % p if odd % 2 else p for odd, p in pieces)


def _data_url(picture: bytes, kind: str = "png") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def write(
    spec: Spec,
    stages: Mapping[str, Results],
    folder: Path,
    core: Core | None = None,
    picture: Path | None = None,
    schematics: Mapping[str, Path] | None = None,
    full: Collection[str] = (),
    **measured: Any,
) -> Results:
    """`stages` holds each command's own results, which are empty if it has not been run.

    `full` names the commands that were run with --full.
    """
    from neuro130.scripts.report import plots  # matplotlib would slow every cached run

    total = Results()
    for results in stages.values():
        total |= results
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"spelt": spelt, "code": _code, "data_url": _data_url}
    page = environment.get_template("page.html.j2").render(
        spec=spec,
        version=version("neuro130"),
        standing=standing(spec, stages, full),
        block_diagram=diagrams.block_diagram(spec).encode(),
        summary=summary(spec, total.figures, measured.get("front_end")),
        ratings=datasheet.ratings(spec, total.figures),
        timing_diagrams=diagrams.timing_diagrams(spec),
        schematics={name: path.read_bytes() for name, path in sorted((schematics or {}).items())},
        notices=[*(notice.text for notice in notices_of(spec)), *total.warnings],
        noises=datasheet.noises(spec, total.figures),
        limits=datasheet.limits(spec),
        paper_is=spec.amplifier_part.paper_is,
        stages=[stage_of(command, results) for command, results in stages.items()],
        core=core,
        picture=picture and picture.read_bytes(),
        paper=paper_rows(spec, total.figures),
        plots=plots.all_plots(measured),
        areas=datasheet.areas(core) if core else None,
        powers=datasheet.powers(total.figures),
        modes=datasheet.modes(spec),
        pins=datasheet.pins(spec, core),
        pads=(spec.pinout_svg or "").encode(),
        pad_table=datasheet.pads(spec),
        registers=registers,
        header=datasheet.header(spec),
        results=total,
    )
    write_text(folder / "report" / "index.html", page)
    return Results()
