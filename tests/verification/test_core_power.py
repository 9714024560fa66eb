import pytest

from neuro130.verification.power import core_power
from neuro130.verification.results import Figure

FIGURES = {
    "front_end.fast.power": Figure(20, "µW", "extracted"),
    "front_end.fast.bias_power": Figure(30, "µW", "extracted"),
    "converter.fast.power": Figure(10, "µW", "extracted"),
    **{
        f"power.digital.fast.{block}": Figure(25e-6, "W", "model")
        for block in ("channel_logic", "column_driver", "controller", "wiring")
    },
}


@pytest.mark.parametrize(("most_w", "status"), [(611e-6, "pass"), (609e-6, "fail")])
def test_channels_count_many_times_and_shared_blocks_once(most_w, status):
    results = core_power(FIGURES, "fast", 16, most_w)
    assert results.figures["core.power"].value == pytest.approx(16 * 30 + 30 + 100)
    assert results.checks["core.power"].status == status


@pytest.mark.parametrize("missing", FIGURES)
def test_a_block_that_was_not_measured_fails_even_with_no_limit(missing):
    figures = {name: figure for name, figure in FIGURES.items() if name != missing}
    assert core_power(figures, "fast", 16, None).checks["core.power"].status == "fail"
