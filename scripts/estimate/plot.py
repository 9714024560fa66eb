"""A sweep's noise, power and area."""

import math
from collections.abc import Mapping
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from neuro130.scripts.estimate.tables import OF_THE_CHIP, modes_in
from neuro130.verification.results import Results


def plot_sweep(key: str, points: Mapping[str, Results], png: Path) -> None:
    """The values stand evenly, in the order given, since they need not be numbers."""

    def values(name: str) -> list[float]:
        found = (results.figures.get(name) for results in points.values())
        return [figure.value if figure else math.nan for figure in found]

    with rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(13, 3.8), layout="constrained")
        noise, *others = figure.subplots(1, 1 + len(OF_THE_CHIP), width_ratios=(2, 1, 1, 1))
        for index, mode in enumerate(modes_in(points.values())):
            noise.plot(values(f"recorded.{mode}.noise"), "o-", color=f"C{index}", label=mode)
            noise.plot(values(f"recorded.{mode}.noise_with_electrode"), "x--", color=f"C{index}")
        noise.set(ylabel="Recorded noise, µVrms\ndashed: behind the electrodes", yscale="log")
        noise.yaxis.set_major_formatter("{x:g}")
        noise.yaxis.set_minor_formatter(lambda x, _: f"{x:g}" * (f"{x:e}"[0] in "235"))
        noise.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
        for panel, (label, name) in zip(others, OF_THE_CHIP.items(), strict=True):
            panel.plot(values(name), "o-")
            panel.set(ylabel=label, ylim=(0, 1.1 * max(filter(math.isfinite, [*values(name), 1]))))
        for panel in (noise, *others):
            panel.set_xticks(range(len(points)), points, rotation=30)
            panel.set_xlabel(key)
            panel.grid(alpha=0.3)
        figure.suptitle("Estimated from the schematic")
        figure.savefig(png, format="png", dpi=100, metadata={"Software": None})
