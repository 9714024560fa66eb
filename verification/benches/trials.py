"""The cocotb side of `lineup`: one bench's cases, on each copy of its top module in turn."""

import copy
import importlib
import json
import os
from collections.abc import Iterator
from typing import Any

import cocotb
import pytest
from cocotb import regression

from neuro130.verification.benches.lineup import PLAN_VARIABLE

_failed_at: dict[str, int] = {}


def _cases(benches: list[str]) -> Iterator[regression.Test]:
    for bench in benches:
        for found in vars(importlib.import_module(bench)).values():
            if isinstance(found, regression.TestGenerator):
                yield from found.generate_tests()


def _trial(top: str, index: int, case: regression.Test, is_control: bool) -> regression.Test:
    async def run(_: Any, *args: Any, **kwargs: Any) -> None:
        if top in _failed_at or (is_control and index > max(_failed_at.values(), default=-1)):
            pytest.skip("it could add nothing")
        _failed_at[top] = index  # a failure in any task of the case ends this one here
        await case.func(cocotb.tops[top], *args, **kwargs)
        del _failed_at[top]

    # cocotb seeds a case by its name, so each copy gets the very stimulus that the RTL gets.
    trial = copy.copy(case)
    trial.func = run
    return trial


def _trials(benches: list[str], tops: list[str]) -> dict[str, regression.Test]:
    return {
        f"{top}_case{index}": _trial(top, index, case, top == tops[-1])
        for top in tops
        for index, case in enumerate(_cases(benches))
    }


globals().update(_trials(**json.loads(os.environ[PLAN_VARIABLE])))
