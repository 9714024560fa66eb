"""The folded branches carry a small difference of large currents, which mismatch could take."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from neuro130.analog.amplifiers.folded_cascode import CURRENT_RATIO
from neuro130.pdk_sky130.circuit import Fet
from neuro130.pdk_sky130.netlist.spice import DEVICE_PREFIX
from neuro130.pdk_sky130.process.models import Corner
from neuro130.verification.amplifiers.bench import NOMINAL, Codes, FrontEnd, bench, run, set_codes
from neuro130.verification.amplifiers.campaign import Campaign
from neuro130.verification.amplifiers.folded_cascode.defaults import FoldedCascodeLimits
from neuro130.verification.amplifiers.testbench import Testbench
from neuro130.verification.amplifiers.variation import corner_name
from neuro130.verification.jobs import Job
from neuro130.verification.results_table import ResultsTable

_WATCHED = ("folded_p", "folded_n", "input_p", "input_n")


def measure_folded_shares(
    front_end: FrontEnd, settings: Mapping[str, Codes], corner: Corner, folder: Path
) -> dict[str, float]:
    """By mode, the weaker folded branch's current over the mean of the input pair's."""
    fets = (part for name in _WATCHED if isinstance(part := front_end.amplifier.part(name), Fet))
    saved = [f"@m.xa.x{fet.name}.m{DEVICE_PREFIX}{fet.model}[id]" for fet in fets]
    netlist = bench(front_end, next(iter(settings.values())), corner)
    analyses = {
        f"op{index}": f"{set_codes(front_end, codes)}\nop"
        for index, codes in enumerate(settings.values())
    }
    results = run(f"{netlist}\n.save {' '.join(saved)}", analyses, corner, folder)
    shares = {}
    for name, op in zip(settings, results.values(), strict=True):
        *folded, input_p, input_n = (abs(float(op[f"i({vector})"][0])) for vector in saved)
        shares[name] = 2 * min(folded) / (input_p + input_n)
    return shares


def _job_name(corner: Corner) -> str:
    return f"folded_branch.{corner_name(corner)}"


class FoldedCascodeTestbench(Testbench):
    def own_jobs(self, campaign: Campaign) -> Iterator[Job]:
        for corner in (NOMINAL, *campaign.seeds):
            arguments = campaign.front_end, dict(campaign.settings), corner
            yield Job(_job_name(corner), measure_folded_shares, arguments)

    def judge(self, campaign: Campaign, table: ResultsTable) -> None:
        seeds, least = campaign.seeds, campaign.limits_as(FoldedCascodeLimits).folded_current
        for name in campaign.modes:
            typical, *shares = (
                campaign.value(_job_name(corner), {}).get(name, math.nan)
                for corner in (NOMINAL, *seeds)
            )
            table.note(f"{name}.current_ratio", 1 / typical if typical else math.nan, "")
            # A NaN counts as the least.
            worst = int(np.argmin(shares))
            kept, where = shares[worst] * CURRENT_RATIO, corner_name(seeds[worst])
            table.hold(f"{name}.folded_current.least", kept, "%", low=least, at=where)
