"""The model's parameters, simulated from the schematic once and kept in the user's cache."""

import functools
import pickle
import shutil
import sys
from pathlib import Path
from typing import TypeVar, cast

from neuro130.analog.modulator import ModulatorParameters
from neuro130.analog.parameters import AmplifierParameters, BiasParameters
from neuro130.digital.design import DigitalParameters
from neuro130.digital.modes import Mode
from neuro130.pdk_sky130.files import cached_folder, digest
from neuro130.pdk_sky130.tools import tool_version
from neuro130.verification.amplifier.behaviour import measure_behaviour
from neuro130.verification.converter.measure import measure_model
from neuro130.verification.replay.chain import ChipModel
from neuro130.verification.replay.scale import nominal_full_scale_uv

_Measured = TypeVar("_Measured")


def _cached(name: str, measure: functools.partial[_Measured], code: str) -> _Measured:
    def fill(folder: Path) -> None:
        print(f"Simulating the {name}; the result is kept for next time", file=sys.stderr)
        (work := folder / "work").mkdir()
        (folder / "value.pickle").write_bytes(pickle.dumps(measure(work)))
        shutil.rmtree(work)

    key = digest(code, tool_version("ngspice"), repr(measure.args))
    folder = cached_folder(f"replay/{name}-{key}", fill)
    return cast(_Measured, pickle.loads((folder / "value.pickle").read_bytes()))


def simulated_chip(
    amplifier: AmplifierParameters,
    bias: BiasParameters,
    modulator: ModulatorParameters,
    digital: DigitalParameters,
    mode: Mode,
    code: str,
) -> ChipModel:
    """`code` names the source, so that no result outlives a change to a circuit or a bench."""
    return ChipModel(
        mode,
        digital,
        _cached("amplifier", functools.partial(measure_behaviour, amplifier, bias, mode), code),
        _cached("modulator", functools.partial(measure_model, modulator), code),
        nominal_full_scale_uv(amplifier),
    )
