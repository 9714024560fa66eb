import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from neuro130.pdk_sky130.process.models import Corner
from neuro130.pdk_sky130.tools.ngspice import simulate

EXAMPLE = Path(__file__).parents[3] / "examples" / "ota.py"
FOLLOWER = """
xota in_p in_n out bias vdda 0 ota
vsupply vdda 0 1.8
ibias vdda bias 5u
vin in_p 0 1.0 ac 1
lloop out in_n 1meg
cloop in_n 0 1
"""

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my ota")
    shutil.copy(EXAMPLE, folder)
    subprocess.run([sys.executable, "ota.py"], cwd=folder, check=True)
    return folder


def test_the_example_is_clean_with_its_netlist(folder, neuro130):
    run = neuro130("check", "ota.gds", "--netlist", "ota.spice", cwd=folder)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "lvs.netgen" in run.stdout and "drc.klayout" in run.stdout


def test_it_fails_against_a_netlist_with_its_inputs_swapped(folder, neuro130):
    text = (folder / "ota.spice").read_text()
    swapped = text.replace("mirror out in_p in_n", "mirror out in_n in_p")
    assert swapped != text
    (folder / "swapped.spice").write_text(swapped)
    run = neuro130("check", "ota.gds", "--netlist", "swapped.spice", "--out", "other", cwd=folder)
    assert run.returncode == 1, run.stdout + run.stderr


def test_its_netlist_amplifies(folder, tmp_path):
    deck = (folder / "ota.spice").read_text() + FOLLOWER
    found = simulate(deck, {"op": "op", "ac": "ac lin 1 100 100"}, Corner(), tmp_path)
    assert found["op"]["v(out)"][0] == pytest.approx(1.0, abs=0.02)
    assert found["ac"]["v(out)"][0].real > 50
