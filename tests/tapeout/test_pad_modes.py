"""Each pad's mode: as ChipFoundry's command line reads it, and against the wiring."""

import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest

from neuro130.layout.frames.caravan.paths import DEFINES, PROJECT_FILE
from neuro130.pdk_sky130.errors import SetupError
from neuro130.pdk_sky130.tools.wheels import WHEELS_VARIABLE, Wheel, wheel_file
from neuro130.verification.shuttles.caravan.modes import pad_modes

CLI = Wheel(
    "chipfoundry-cli", "2.8.0", "1049b944cf3a20eb0542161dca2f158f3bf1e251220b9ff869267a4df5229142"
)
# Only its parsers are called. Its network libraries are left out, so it can reach nothing.
READ = """
import json, sys, unittest.mock
for name in ("paramiko", "httpx", "toml"):
    sys.modules[name] = unittest.mock.MagicMock()
from chipfoundry_cli import utils
print(json.dumps({
    "defines": utils.parse_user_defines_v("verilog/rtl/user_defines.v"),
    "project": utils.get_gpio_config_from_project_json(".cf/project.json"),
    "type": utils.load_project_json(".cf/project.json")["project"]["type"],
    "files": utils.collect_project_files("."),
}))
"""


def test_chipfoundrys_command_line_reads_each_pads_mode(project):
    try:
        env = {"PYTHONPATH": str(wheel_file(CLI))}
    except SetupError:
        if os.environ.get(WHEELS_VARIABLE):
            pytest.skip(f"{WHEELS_VARIABLE} does not hold {CLI.file_name}")
        raise
    read = json.loads(subprocess.check_output([sys.executable, "-c", READ], cwd=project, env=env))
    meant = dict.fromkeys(range(5, 38), "MGMT_STD_ANALOG")
    meant |= dict.fromkeys((20, 27, 35), "USER_STD_ANALOG")
    meant |= dict.fromkeys((5, 6, 7), "USER_STD_OUTPUT")
    meant |= dict.fromkeys((8, 9, 10, 11, 12, 13, 37), "USER_STD_INPUT_NOPULL")
    named = {str(pad): f"GPIO_MODE_{mode}" for pad, mode in meant.items()}
    assert read["defines"] == read["project"] == named
    assert read["type"] == "analog" and len(read["files"]) == 3 and all(read["files"].values())


def detail(project, circuit):
    check = pad_modes(project, circuit).checks["tapeout.modes"]
    assert check.status == "fail"
    return check.detail


def test_the_modes_fit_the_wiring(small, project):
    assert pad_modes(project, small.circuit).passed


@pytest.mark.parametrize(
    ("pad", "mode", "found"),
    [
        (35, "`GPIO_MODE_USER_STD_OUTPUT", "analog is wired to a circuit, not open"),
        (35, "`GPIO_MODE_MGMT_STD_ANALOG", "analog is wired to a circuit, not open"),
        (9, "`GPIO_MODE_USER_STD_ANALOG", "io_in is wired to a circuit, not open"),
        (5, "`GPIO_MODE_USER_STD_INPUT_NOPULL", "io_oeb is tied low, not tied high"),
        (36, "`GPIO_MODE_USER_STD_OUTPUT", "io_out is open"),
        (5, "13'h1808", "not one of the named modes"),
        (20, "`GPIO_MODE_USER_STD_OUTPUT", "but 13'h000a in .cf/project.json"),
    ],
)
def test_a_wrong_mode(small, project, pad, mode, found):
    name = f"`define USER_CONFIG_GPIO_{pad}_INIT"
    lines = (project / DEFINES).read_text().splitlines()
    (project / DEFINES).write_text("\n".join(f"{name} {mode}" if name in x else x for x in lines))
    assert f"pad {pad} " in (said := detail(project, small.circuit)) and found in said


@pytest.mark.parametrize("name", [DEFINES, PROJECT_FILE])
def test_a_mode_with_other_bits(small, project, name):
    (project / name).write_text((project / name).read_text().replace("13'h000a", "13'h1808"))
    assert "13'h1808" in detail(project, small.circuit)


@pytest.mark.parametrize(
    ("tie", "change", "found"),
    [
        (
            "tie_io_oeb_35",
            {"b": "vssd1"},
            "ANALOG, but io_oeb is tied low, not tied high",
        ),
        ("tie_io_oeb_5", {"b": "vccd1"}, "io_oeb is tied high, not tied low"),
        ("tie_io_out_9", {"a": "io_out[0]"}, "pad 0 belongs to the management core"),
        ("tie_io_out_9", {"a": "io_out[25]"}, "io_out is open, not tied low"),
    ],
)
def test_wrong_wiring(small, project, tie, change, found):
    parts = (replace(part, **change) if part.name == tie else part for part in small.circuit.parts)
    assert found in detail(project, replace(small.circuit, parts=tuple(parts)))
