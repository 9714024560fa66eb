"""`verify`: the logic in cocotb and in proofs, and a whole channel in co-simulation."""

from typing import Any

from neuro130.scripts.engine.step import FOLDER, Step, call
from neuro130.scripts.flows.build import SPICE, YOSYS, Build
from neuro130.scripts.flows.signoff import LONG_S
from neuro130.verification.benches.mutation import verify_mutants
from neuro130.verification.benches.proofs import verify_proofs
from neuro130.verification.benches.suites import verify_gates, verify_rtl, verify_user_bench
from neuro130.verification.host_calls.check import check_impedance, has_rig, verify_calls
from neuro130.verification.mixed_signal.check import check_mixed_signal

_ICARUS = ("iverilog",)


def _user_bench_steps(build: Build) -> list[Step[Any]]:
    spec = build.spec
    if (bench := spec.user_block.bench_source) is None:
        return []
    chip = bench, spec.digital, spec.modes
    return [
        Step(f"user_bench_{level}", call(verify_user_bench, *chip, gates, FOLDER), _ICARUS, LONG_S)
        for level, gates in (("rtl", {}), ("gates", build.gates))
    ]


def _test_access_steps(build: Build) -> list[Step[Any]]:
    digital, analog = build.spec.digital.without_block(), build.analog
    if not has_rig(digital):
        return []
    circuits = analog.front_end, analog.extracted["support"], build.tuned.value, build.access.value
    chip = build.converter.value, build.tuning.value, digital, build.settings.full
    impedance = call(check_impedance, *circuits, *chip, FOLDER)
    return [
        Step("impedance", impedance, (*_ICARUS, *SPICE), LONG_S),
        Step("test_access_benches", call(verify_calls, digital, FOLDER), _ICARUS, LONG_S),
    ]


def verify_steps(build: Build) -> list[Step[Any]]:
    digital, modes, analog = build.spec.digital, build.spec.modes, build.analog
    mutants = call(verify_mutants, digital, modes, build.settings.full, folder=FOLDER)
    hooks = build.spec.converter_part.cosimulation
    channel = analog.front_end, build.tuned.value, analog.extracted["modulator"], hooks
    mixed_signal = call(check_mixed_signal, *channel, build.tuning.value, digital, FOLDER)
    gates = call(verify_gates, digital, modes, build.gates, FOLDER)
    return [
        Step("mutants", mutants, (*_ICARUS, *YOSYS), LONG_S),
        Step("rtl_benches", call(verify_rtl, digital, modes, FOLDER), _ICARUS, LONG_S),
        *build.macro_checks,
        Step("gate_benches", gates, _ICARUS, LONG_S),
        *_user_bench_steps(build),
        Step("proofs", call(verify_proofs, digital, FOLDER), YOSYS, LONG_S),
        Step("mixed_signal", mixed_signal, (*_ICARUS, *SPICE), LONG_S),
        *_test_access_steps(build),
    ]
