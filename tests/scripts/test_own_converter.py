"""A converter from a local file, with a decimator of its own."""

import json
import sys

import pytest

from neuro130.digital.design import macros
from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.spec import load_spec

PART = """
from dataclasses import replace
from neuro130.digital.ports import Port
from neuro130.digital.sources import Source
from neuro130.scripts.catalog.converters.first_order import FirstOrder

LOGIC = FirstOrder.logic
TEXT = LOGIC.decimator.text.replace("first_order_decimator", "lab_counter")

class Own(FirstOrder):
    name = "own"
    logic = replace(LOGIC, decimator=Source("lab_counter.v", TEXT))

class Loose(FirstOrder):
    name = "loose"
    logic = replace(LOGIC, modulator_ports=(*LOGIC.modulator_ports, Port("dither", "output")))
"""


@pytest.fixture
def spec(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "own_converter.py").write_text(PART)

    def write(name):
        text = f"parts: [own_converter.py]\nchip: {{channels: 1}}\nadc: {{architecture: {name}}}"
        (path := tmp_path / "flow.yaml").write_text(text)
        return path

    yield write
    sys.modules.pop("own_converter", None)


def test_its_decimator_is_the_channels(spec):
    sources = macros(load_spec(spec("own")).digital).channel_logic.sources
    text = "".join(source.text for source in sources)
    assert text.count("lab_counter") >= 2 and "first_order_decimator" not in text


def test_a_control_that_its_modulator_lacks_is_refused(spec):
    with pytest.raises(InputError, match="converter loose.*lacks the port dither"):
        _ = load_spec(spec("loose")).designs


@pytest.mark.slow
def test_it_builds_a_clean_chip(spec, neuro130, tmp_path):
    run = neuro130("build", spec("own"), cwd=tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr
    checks = json.loads((tmp_path / "out/results.json").read_text())["checks"]
    assert checks["lvs.netgen"]["status"] == checks["tuning.spike"]["status"] == "pass"
