import pytest

from neuro130.analog.converters.first_order import ModulatorParameters
from neuro130.scripts.catalog.converters.first_order import FirstOrder
from neuro130.verification.converters.first_order.bench import Bench
from neuro130.verification.converters.first_order.measure import characterise
from neuro130.verification.converters.first_order.model import ConverterModel
from neuro130.verification.converters.noise import NoiseLaw


@pytest.fixture(scope="session")
def typical(tmp_path_factory):
    """The schematic, trimmed and measured."""
    bench = Bench(FirstOrder().schematic(ModulatorParameters()))
    return characterise(bench, tmp_path_factory.mktemp("converter"))


@pytest.fixture(scope="session")
def perfect():
    """A made-up modulator with no flaw, into which tests plant one at a time."""
    return ConverterModel(
        source="schematic",
        reference_trim=32,
        full_scale_v=0.5,
        offset_v=0.0,
        input_v=(-0.75, 0.75),
        effective_v=(-0.75, 0.75),
        imbalance=0.0,
        slew_v_per_s=2e5,
        leak_s=10.0,
        reference_edge_s=0.0,
        reference_lag_s=0.0,
        threshold_v=0.0,
        pump_v_per_s=1.2e4,
        pump_edge_s=0.0,
        pump_loss=0.0,
        store_v=(-0.25, 0.25),
        correction_v=(-0.25, 0.25),
        noise=NoiseLaw(),
        reference_noise=NoiseLaw(),
    )
