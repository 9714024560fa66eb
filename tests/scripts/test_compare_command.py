import io
import json
import math

import numpy as np
import pytest
import typer
from rich.console import Console

from neuro130.pdk_sky130.errors import InputError
from neuro130.scripts.catalog import Amplifier, Registry
from neuro130.scripts.commands.compare import compare, comparison_table
from neuro130.scripts.engine.runner import Runner
from neuro130.scripts.engine.step import in_order
from neuro130.scripts.flows.compare import column_step
from neuro130.verification.amplifiers.behaviour_curves import Behaviour
from neuro130.verification.amplifiers.comparison import largest_artifact_v
from neuro130.verification.results_table import ResultsTable


def test_the_table_sets_each_figure_beside_its_papers_and_shows_misses_and_gaps():
    table = ResultsTable("telescopic", "extracted")
    table.hold("wideband.noise", 4.5e-6, "µVrms", high=3.99e-6)
    table.hold("wideband.power", 6.5e-6, "µW", high=6.73e-6)
    table.hold("wideband.gain", math.nan, "dB", low=19.5)
    console = Console(file=io.StringIO(), width=200)
    console.print(comparison_table(table.results, [Registry(Amplifier)["telescopic"]]))
    rows = [" ".join(line.split()) for line in console.file.getvalue().splitlines()]
    assert "Noise, µVrms 4.50 (3.99) missed" in rows
    assert "Power, µW 6.50 (6.73)" in rows
    assert "Gain, dB not measured (22.53)" in rows


def test_an_unknown_topology_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="'../cascode'; there are bandpass, telescopic"):
        compare(["../cascode"], tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_topologies_share_the_bias_and_the_modulator_and_nothing_else():
    runner = Runner()
    first, second = (
        {runner.key(step): step.name for step in in_order([column_step(name)])}
        for name in ("telescopic", "autozero")
    )
    shared = {first[key].removeprefix("telescopic_") for key in first.keys() & second.keys()}
    assert shared == {"bias", "bias_extraction", "modulator", "modulator_extraction"}


@pytest.mark.parametrize(("limit_v", "expected_v"), [(0.5, 0.05 * 0.6125), (1e3, math.nan)])
def test_the_largest_artifact_is_at_one_decibel_of_compression(limit_v, expected_v):
    input_v = np.linspace(-0.3, 0.3, 601)
    output_v = limit_v * np.tanh(10 * input_v / limit_v)
    found_v = largest_artifact_v(Behaviour(*[None] * 4, input_v, output_v, 10))
    assert found_v == pytest.approx(expected_v, rel=0.01, nan_ok=True)


@pytest.mark.slow
def test_a_topology_is_drawn_extracted_and_measured(tmp_path, capsys):
    with pytest.raises(typer.Exit) as ended:
        compare(["telescopic"], tmp_path / "my out", jobs=1)
    assert ended.value.exit_code == 0
    figures = json.loads((tmp_path / "my out/compare/results.json").read_text())["figures"]
    assert figures["telescopic.wideband.noise"]["source"] == "extracted"
    assert figures["telescopic.wideband.largest_artifact"]["value"] > 50
    assert "(3.99)" in capsys.readouterr().out
