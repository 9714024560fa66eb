"""The framed chip's bench, on the second-order logic. The RTL stands in for the gates."""

import re

import pytest

from neuro130.digital.design import DigitalParameters, rtl_sources
from neuro130.digital.modes import SECOND_ORDER_MODES
from neuro130.digital.second_order import SECOND_ORDER
from neuro130.layout.frames.caravan.paths import GATES
from neuro130.layout.frames.caravan.project import write_project
from neuro130.verification.shuttles.caravan.bench import bench_wrapper

CHIP = DigitalParameters(channels=2, max_bits=14, clock=7.68e6, converter=SECOND_ORDER)


@pytest.mark.slow
def test_the_chip_records_through_its_pads_and_a_wrong_weight_shows(small, tmp_path):
    write_project(small, CHIP, {}, project := tmp_path / "project")
    top = project / GATES / "digital_core.v"  # the toy core has no sync pin
    top.write_text(top.read_text().replace(".sync_in(sync_in)", ".sync_in(1'b0)"))
    sources = rtl_sources(CHIP)
    for fault, passed in (("column_weight}", True), ("column_weight | 8'd1}", False)):
        for name in (name for name in sources if name.endswith(".v")):
            text = re.sub('`include "(.*)"', lambda found: sources[found[1]], sources[name])
            (project / GATES / name).write_text(text.replace("column_weight}", fault))
        results = bench_wrapper(project, small.assignments, CHIP, SECOND_ORDER_MODES, tmp_path)
        assert results.passed == passed, results.checks["tapeout.bench"].log.read_text()
