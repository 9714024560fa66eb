"""Which edits to the project discard which of the real flow's steps."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from neuro130.pdk_sky130.files import PACKAGE_ROOT

FLOORS = ("pdk_sky130", "analog", "digital", "layout", "verification", "scripts")
KEYS = """
import json, sys
from pathlib import Path
from neuro130.scripts.engine.runner import Runner
from neuro130.scripts.engine.step import in_order
from neuro130.scripts.flows.flow import Flow
from neuro130.scripts.flows.settings import Settings
from neuro130.scripts.spec import Spec
import neuro130

flow = Flow(Spec(), Settings(jobs=len(sys.argv), time_scale=len(sys.argv)))
steps = in_order([*sum(flow.commands.values(), []), flow.report({}, {})])
assert not {"gdsfactory", "matplotlib", "scipy.signal", "scipy.sparse"} & sys.modules.keys()

def keys():
    runner = Runner()
    return {step.name: runner.key(step) for step in steps}

before, changed = keys(), {}
for pattern in sys.argv[1:]:
    (file,) = Path(neuro130.__file__).parent.glob(pattern)
    text = file.read_text()
    file.write_text(text + "\\n")
    changed[pattern] = [name for name, key in keys().items() if key != before[name]]
    file.write_text(text)
print(json.dumps([before, changed]))
"""
# A file, steps that an edit to it must discard, and steps that it must leave.
EDITS = [
    (
        "scripts/report/templates/page.html.j2",
        "report",
        "amplifier_signoff converter_signoff proofs core",
    ),
    ("scripts/report/plots.py", "report", "amplifier_signoff mutants precheck"),
    ("digital/rtl/**/spi_port.v", "controller rtl_benches mutants proofs drc_magic", "amplifier"),
    ("verification/benches/core/readout.py", "rtl_benches gate_benches mutants", "core front_end"),
    ("verification/benches/formal/whole_frames.sv.j2", "proofs", "core amplifier_signoff"),
    ("verification/**/cosimulation.py", "mixed_signal", "core"),
    ("verification/**/caravan_harness.v", "wrapper_bench", "core drc_magic"),
    ("scripts/spec/notices.py", "report", "wrapper precheck_lvs wrapper_drc_magic wrapper_inputs"),
    ("layout/**/pin_table.py", "wrapper precheck", "core timing"),
    ("verification/**/shuttle_reports.py", "precheck_lvs", "wrapper wrapper_lvs_netgen"),
    ("layout/devices/fet.py", "amplifier front_end amplifier_signoff", "controller rtl_benches"),
    ("pdk_sky130/tools/decks.py", "drc_magic lvs_netgen drc_klayout wrapper_lvs_klayout", "proofs"),
    ("pdk_sky130/tools/ngspice.py", "front_end converter_signoff liberty timing", "drc_klayout"),
]


def keys(*edits, **environment):
    command = [sys.executable, "-P", "-c", KEYS, *edits]
    return json.loads(subprocess.check_output(command, env={**os.environ, **environment}))


@pytest.fixture(scope="module")
def copied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("another place")
    for floor in FLOORS:
        shutil.copytree(PACKAGE_ROOT / floor, folder / "neuro130" / floor)
    for name in ("__init__.py", "flow.yaml"):
        shutil.copy(PACKAGE_ROOT / name, folder / "neuro130")
    edits = (edit[0] for edit in EDITS)
    return keys(*edits, PYTHONPATH=str(folder), NEURO130_STORE=str(folder / "store"))


def test_keys_hold_no_path_no_time_limit_and_no_count_of_workers(copied):
    assert copied[0] == keys()[0]


@pytest.mark.parametrize(("file", "discarded", "left"), EDITS)
def test_an_edit_discards_the_steps_that_read_it_and_leaves_others(copied, file, discarded, left):
    every, changed = copied[0].keys(), set(copied[1][file])
    assert set(discarded.split()) <= changed
    assert set(left.split()) <= every - changed
