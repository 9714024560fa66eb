"""`estimate`, as a user runs it, and against drawn chips."""

import json
import random

import pytest
from PIL import Image

from neuro130.scripts.estimate.limits import frame_and_link, missed_or_met
from neuro130.scripts.spec import Spec
from neuro130.verification.results import Figure

SMALL = """\
chip: {channels: 2}
modes: {spike: null, lfp: null, ecog: null, eeg: null}
"""


def figures_in(file):
    return {k: v["value"] for k, v in json.loads(file.read_text("utf-8"))["figures"].items()}


@pytest.fixture(scope="module")
def swept(neuro130, tmp_path_factory):
    folder = tmp_path_factory.mktemp("estimate")
    (folder / "flow.yaml").write_text(SMALL + "limits: {core: {power: 50 uW}}\n")
    return folder, neuro130("estimate", "--sweep", "electrode.impedance=50k,2 MOhm,1", cwd=folder)


@pytest.mark.slow
def test_it_gives_the_figures_their_source_a_miss_and_advice(swept):
    folder, run = swept
    found = json.loads((folder / "out/estimate.json").read_text("utf-8"))
    assert run.returncode == 1, run.stdout + run.stderr
    assert [name for name, check in found["checks"].items() if check["status"] != "pass"] == [
        "core.power"
    ]
    assert {figure["source"] for figure in found["figures"].values()} == {"schematic", "model"}
    figures = figures_in(folder / "out/estimate.json")
    assert figures["recorded.wideband.step"] == pytest.approx(10_000 / 127, rel=0.02)
    assert figures["recorded.wideband.noise"] == pytest.approx(38, rel=0.05)
    assert figures["recorded.wideband.link_rate"] == pytest.approx((114 + 2 * 7) * 16e3)
    # At half the rate, the amplifier's corner and the conversion's mean take 3 and 3.9 dB.
    assert figures["recorded.wideband.alias"] == pytest.approx(-6.8, abs=0.4)
    for words in ("from the schematic", "limits.core.power", "wastes the amplifier", "`bits: 9`"):
        assert words in " ".join(run.stdout.split())
    assert "second_order" in found["notes"]["advice.wideband"]
    assert not list(folder.rglob("*.gds"))


@pytest.mark.slow
def test_a_sweep_gives_a_table_a_plot_and_the_reason_for_a_refusal(swept):
    folder, run = swept
    sweep = json.loads((folder / "out/estimate.json").read_text("utf-8"))["sweep"]
    low, high = (sweep["points"][value]["figures"] for value in ("50k", "2 MOhm"))
    assert low["mains.rejection"]["value"] > high["mains.rejection"]["value"] + 20
    assert low["recorded.wideband.noise"] == high["recorded.wideband.noise"]
    assert [*sweep["refused"]] == ["1"] and "1 cannot be had" in run.stdout
    assert len(Image.open(folder / "out/sweep.png").convert("RGB").getcolors(1 << 16)) > 50


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--sweep", "amplifier.gain_db"], "expected a key"),
        (["--sweep", "amplifier.gain_db=34,,40"], "expected a key"),
        (["--sweep", "amplifier.gain=34,40"], "gain_db"),
        (["--electrode", "500 kg"], "--electrode"),
        (["--electrode", "5k", "--sweep", "electrode.impedance=1k,2k"], "would undo"),
    ],
)
def test_bad_input_is_refused_before_any_work(flags, cause, neuro130, tmp_path):
    run = neuro130("estimate", *flags, cwd=tmp_path)
    assert run.returncode == 2 and cause in run.stderr
    assert not any(tmp_path.iterdir())


def test_a_users_file_is_not_replaced(neuro130, tmp_path):
    (tmp_path / "estimate.json").write_text("mine")
    assert neuro130("estimate", "--out", tmp_path).returncode == 2
    assert (tmp_path / "estimate.json").read_text() == "mine"


def test_a_figure_that_is_missing_or_beyond_its_limit_fails():
    noise = "front_end.wideband.noise"
    assert {check.status for check in missed_or_met(Spec(), {}).checks.values()} == {"fail"}
    for microvolts, status in ((1.5, "pass"), (2.5, "fail")):
        figures = {noise: Figure(microvolts, "µVrms", "schematic")}
        assert missed_or_met(Spec(), figures).checks[noise].status == status


@pytest.mark.parametrize(
    ("mm2", "status"), [(1.9, "pass"), (2.05, None), (2.15, None), (2.3, "fail")]
)
def test_a_fitted_figure_near_its_limit_neither_passes_nor_fails(mm2, status):
    found = missed_or_met(Spec(), {"core.area": Figure(mm2, "mm²", "model")})
    assert getattr(found.checks.get("core.area"), "status", None) == status
    assert bool(found.warnings) == (status is None)


@pytest.mark.parametrize(
    ("channels", "width", "words"),
    [(16, 800, "It fits"), (16, 4000, "It does not fit"), (200, 800, "It does not fit")],
)
def test_it_says_whether_the_frame_and_the_link_take_the_chip(channels, width, words):
    size = {"core.width": Figure(width, "µm", "model"), "core.height": Figure(2500, "µm", "model")}
    notes = frame_and_link(Spec(chip={"channels": channels}), size)
    assert notes["estimate.frame"].startswith(words)
    assert ("cannot carry wideband" in notes["estimate.link"]) == (channels > 130)


def sampled_spec(seed):
    rng = random.Random(seed)
    topology = ("bandpass", "bandpass", "telescopic", "bandpass", "folded_cascode")[seed % 5]
    amplifier = {"topology": topology}
    if topology == "bandpass":
        picofarads = rng.choice((20, 30, 40, 60))
        amplifier |= {"gain_db": rng.choice((34, 40, 46)), "input_capacitance": f"{picofarads} pF"}
    return {
        "chip": {"channels": rng.choice((1, 4, 8, 16, 40))},
        "amplifier": amplifier,
        "adc": {"architecture": ("first_order", "second_order")[seed % 2]},
        "electrode": rng.choice(("20k", "500k", "nex100_in_vivo")),
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_it_is_near_the_drawn_chip(seed, neuro130, tmp_path):
    from neuro130.scripts.engine.runner import Runner
    from neuro130.scripts.flows.flow import Flow
    from neuro130.scripts.flows.settings import Settings
    from neuro130.scripts.spec import load_spec
    from neuro130.verification.power import core_power

    (tmp_path / "flow.yaml").write_text(json.dumps(sampled_spec(seed)))
    assert neuro130("estimate", "--time-scale", "10", cwd=tmp_path).returncode < 2
    estimated, spec = figures_in(tmp_path / "out/estimate.json"), load_spec(tmp_path / "flow.yaml")

    class Silent:
        started = finished = lambda *_: None

    names, first = ("recorded_noise", "area", "digital_power"), next(iter(spec.modes))
    steps = [step for step in Flow(spec, Settings()).asked("signoff") if step.name in names]
    drawn = Runner(time_scale=10).run(steps, 2, Silent()).figures
    drawn[f"converter.{first}.power"] = drawn["modulator.power"]
    drawn |= core_power(drawn, first, spec.chip.channels, None).figures
    noises = [
        f"recorded.{m}.{key}" for m in spec.modes for key in ("noise", "noise_with_electrode")
    ]
    allowed = dict.fromkeys(noises, 0.05) | {"core.power": 0.15, "core.area": 0.15}
    errors = {name: round(estimated[name] / drawn[name].value - 1, 3) for name in allowed}
    print(sampled_spec(seed), errors)
    assert {name: error for name, error in errors.items() if abs(error) > allowed[name]} == {}
