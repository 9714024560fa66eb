from neuro130.scripts.commands import console
from neuro130.scripts.commands.headlines import headlines
from neuro130.scripts.engine.step import Step, call
from neuro130.scripts.flows.flow import Flow
from neuro130.scripts.flows.settings import Settings
from neuro130.scripts.spec import Spec
from neuro130.verification.results import Figure, Results


def test_a_build_starts_the_analog_figures_before_drc_and_lvs():
    names = [step.name for step in Flow(Spec(), Settings()).asked("build")]
    checks = [name for name in names if name.startswith(("drc_", "lvs_", "magic_"))]
    assert names.index("recorded_noise") < min(map(names.index, checks))


def test_a_mode_has_a_line_once_all_its_figures_are_there():
    figures = {
        "recorded.lfp.noise": Figure(1.6712, "µVrms", "model"),
        "recorded.lfp.noise_with_electrode": Figure(2.5, "µVrms", "model"),
        "recorded.eeg.noise": Figure(1.5, "µVrms", "model"),
        "converter.lfp.noise": Figure(1, "LSB", "model"),
    }
    assert [*headlines(Results(figures=figures))] == [
        "recorded, lfp: 1.671 µVrms shorted, 2.5 µVrms behind the electrode (model)"
    ]


def test_a_log_file_is_told_how_far_a_long_step_has_come(tmp_path, capsys, monkeypatch):
    (log := tmp_path / "step.log").write_text("progress: 3 of 80\nprogress: 4 of 80\n")
    progress = console.StepProgress()
    progress.started(Step("corners", call(print)), log)
    ticks = iter((False, True))
    monkeypatch.setattr(progress._ended, "wait", lambda _: next(ticks))
    progress._report()
    assert capsys.readouterr().out.endswith(" s 4 of 80\n")
