"""The default chip's generated Verilog against the hand-written Verilog of the first release."""

import subprocess
from pathlib import Path

import pytest

from neuro130.digital.design import DigitalParameters, rtl_sources
from neuro130.pdk_sky130.files import PACKAGE_ROOT
from neuro130.verification.benches.equivalence import are_equivalent

pytestmark = pytest.mark.slow
RELEASE = "87194e2"
SIZES = [(1, 7), (16, 12), (33, 9), (1024, 16)]


@pytest.fixture(scope="module")
def released():
    def git(*arguments):
        run = subprocess.run(["git", *arguments], cwd=PACKAGE_ROOT, capture_output=True, text=True)
        if run.returncode:
            pytest.skip(f"this checkout has no commit {RELEASE}")
        return run.stdout

    files = git("ls-tree", "--name-only", RELEASE, "digital/rtl/").split()
    return {Path(file).name: git("show", f"{RELEASE}:{file}") for file in files}


@pytest.mark.parametrize(("channels", "max_bits"), SIZES)
@pytest.mark.parametrize("macro", ["channel_logic", "column_driver", "controller"])
def test_each_macro_is_proved_equal_for_all_time(released, tmp_path, macro, channels, max_bits):
    chip = DigitalParameters(channels=channels, max_bits=max_bits)
    assert are_equivalent(macro, released, rtl_sources(chip), chip, tmp_path)


@pytest.mark.parametrize(
    ("macro", "file", "text", "fault"),
    [
        ("channel_logic", "channel_controls.v", "enable <= 1'b1", "enable <= 1'b0"),
        ("column_driver", "column_driver.v", "= trunk_tally", "= trunk_boundary"),
        ("controller", "register_file.v", "field_trim <= 6'd32", "field_trim <= 6'd33"),
    ],
)
def test_a_planted_difference_is_not(released, tmp_path, macro, file, text, fault):
    chip = DigitalParameters()
    sources = rtl_sources(chip)
    sources[file] = sources[file].replace(text, fault)
    assert not are_equivalent(macro, released, sources, chip, tmp_path)
