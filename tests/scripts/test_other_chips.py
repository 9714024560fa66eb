"""A seeded sample of the specs that users may write. Each must pass every check with no edit."""

import json
import random

import pytest


def drawn_at_random(seed):
    rng = random.Random(seed)
    return rng.randrange(3, 40, 2), rng.randint(26, 46), rng.randint(10, 80), rng.randint(7, 16), 32


# Channels, gain in dB, input capacitance in pF, bits, and the most channels in a column.
CHIPS = [
    (3, 46, 10, 7, 2),
    (1, 26, 80, 16, 32),
    (33, 26, 10, 13, 32),
    (5, 46, 80, 8, 32),
    *map(drawn_at_random, (1, 2)),
]


@pytest.mark.slow
@pytest.mark.parametrize("values", CHIPS, ids=str)
def test_the_chip_is_clean(neuro130, tmp_path, values):
    channels, gain_db, picofarads, bits, column_channels = values
    folder = tmp_path / "a lab's $folder"
    folder.mkdir()
    (folder / "flow.yaml").write_text(
        f"chip: {{name: Probe_2, channels: {channels}}}\n"
        f"amplifier: {{gain_db: {gain_db}, input_capacitance: {picofarads} pF}}\n"
        f"adc: {{max_bits: {bits}}}\n"
        f"floorplan: {{column_channels: {column_channels}}}\n"
    )
    run = neuro130("build", cwd=folder)
    assert run.returncode == 0, run.stdout + run.stderr
    results = json.loads((folder / "out/results.json").read_text(encoding="utf-8"))
    assert f"{2 * channels + 14} ports match" in results["checks"]["lvs.netgen"]["detail"]
    assert results["figures"]["front_end.spike.gain"]["value"] == pytest.approx(gain_db, abs=0.5)
    assert ".subckt Probe_2 " in (folder / "out/chip.spice").read_text()
