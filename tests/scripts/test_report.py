"""The report, as headless Chromium shows it."""

import html
import json
import math
import os
import re
import shutil
import subprocess

import pytest

from neuro130.scripts.catalog import Amplifier, Registry
from neuro130.scripts.report.page import spelt, write
from neuro130.scripts.report.paper import paper_rows
from neuro130.scripts.spec import Spec
from neuro130.verification.results import WARNING, Check, Figure, Results

AMPLIFIERS = Registry(Amplifier)
# Runs after the page's own script, and leaves what it saw in the title.
PROBE = """<script>addEventListener("load", () => {
const svg = document.getElementById("layout"), widths = [];
if (svg) {
  const wheel = () => svg.dispatchEvent(new WheelEvent("wheel", {deltaY: -1}));
  const press = id => () => document.getElementById(id).click();
  for (const act of [press("fit"), press("zoom-in"), wheel, press("fit")]) {
    act();
    widths.push(svg.viewBox.baseVal.width);
  }
}
const all = (selector, read) => [...document.querySelectorAll(selector)].map(read);
document.title = JSON.stringify({
  widths,
  headings: all("h2", h => h.textContent),
  verdicts: Object.fromEntries(all("details[id]", d => [d.id, d.querySelector("span").innerText])),
  blocks: all("#layout text", t => t.textContent),
  paper: Object.fromEntries(all("#paper tr", r => [r.cells[0].innerText, r.cells[2].innerText])),
  pictures: all("img", picture => picture.naturalWidth),
  links: all("[src], [href]", e => (e.getAttribute("src") ?? e.getAttribute("href")).slice(0, 5)),
  text: document.body.innerText,
  injected: window.injected ?? false,
})})</script>"""


@pytest.fixture
def seen(tmp_path):
    def seen(page):
        probed = tmp_path / "probed.html"
        probed.write_text(page.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
        flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]
        flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        flags += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (not os.geteuid())]
        command = [shutil.which("chromium") or "chromium", *flags, "--dump-dom", probed.as_uri()]
        dom = subprocess.run(command, capture_output=True, text=True, timeout=300).stdout
        return json.loads(html.unescape(re.findall("<title>(.*?)</title>", dom, re.S)[0]))

    return seen


def test_the_default_chip_has_verdicts_first_a_zoomable_layout_and_a_datasheet(built, seen):
    page = seen(built.out / "report/index.html")
    assert page["headings"][0] == "Verdicts" and page["verdicts"]["build"] == "pass"
    assert {"Registers", "Frame format", "Pinout", "Area by block"} <= set(page["headings"])
    whole = built.results["figures"]["core.width"]["value"]
    assert page["widths"] == pytest.approx([whole, whole / 2, whole / 2.5, whole], rel=1e-4)
    assert page["blocks"].count("amplifier") == 16 and "controller" in page["blocks"]
    assert page["paper"]["Area"] == spelt(Figure(**built.results["figures"]["core.area"]))
    assert len(page["pictures"]) >= 3 and all(page["pictures"])
    assert set(page["links"]) == {"data:"}


def test_what_has_not_run_says_so_a_failure_shows_and_text_stays_text(seen, tmp_path):
    attack = '<script>window.injected = true</script><img src=x onerror="window.injected = true">'
    spec = Spec()
    spec = spec.model_copy(update={"chip": spec.chip.model_copy(update={"name": attack})})
    stages = {
        "build": Results({"a": Check("pass", ""), "b": Check("fail", attack)}, notes={"n": attack}),
        "signoff": Results(),
        "verify": Results({"c": Check("pass", ""), "d": Check("not run", "")}),
    }
    write(spec, stages, tmp_path)
    page = seen(tmp_path / "report/index.html")
    assert page["verdicts"] == {"build": "fail", "signoff": "not run", "verify": "not run"}
    assert set(list(page["paper"].values())[1:]) == {"not run"}
    assert "Do not submit this chip yet. neuro130 build has failed." in page["text"]
    assert "signoff has not been run. neuro130 verify has not finished." in page["text"]
    assert len(page["pictures"]) == 1, "the pads, and no plot"
    assert page["text"].count(attack) == 2 and not page["injected"]


def rendered(spec, stages, folder):
    write(spec, stages, folder)
    return html.unescape((folder / "report/index.html").read_text(encoding="utf-8"))


@pytest.mark.parametrize("missing", [None, "build", "signoff", "verify"])
def test_the_top_says_signed_off_only_if_all_three_commands_passed(missing, tmp_path):
    names = (name for name in ("build", "signoff", "verify") if name != missing)
    page = rendered(Spec(), {name: Results({name: Check("pass", "")}) for name in names}, tmp_path)
    top = page.partition('id="verdicts"')[0]
    assert ("Signed off" in top, "Do not submit" in top) == (not missing, bool(missing))


def test_a_reduced_signoff_is_not_called_signed_off(tmp_path):
    spec = Spec(limits={"amplifier": {"mismatch_runs": 3, "processes": ["tt", "sf", "fs"]}})
    stages = {name: Results({name: Check("pass", "")}) for name in ("build", "signoff", "verify")}
    banner = rendered(spec, stages, tmp_path).partition('id="standing"')[2].partition("</p>")[0]
    assert "Signed off" not in banner and "banner pass" not in banner
    for words in ("reduced", "mismatch_runs is 3, not 200", "processes lacks ss, ff"):
        assert words in banner


def test_limits_that_are_off_warnings_and_the_recorded_noise_come_first(tmp_path):
    figures = {
        "front_end.eeg.noise": Figure(1.111, "µVrms", "extracted", "the amplifier alone"),
        "recorded.eeg.noise": Figure(2.222, "µVrms", "model", "the decoded samples"),
    }
    stages = {"build": Results({}, figures, {f"{WARNING}a": "21 µW against 18"})}
    page = rendered(Spec(limits={"amplifier": {"cmrr": None}}), stages, tmp_path)
    top = page.partition('id="verdicts"')[0]
    assert "limits.amplifier.cmrr" in top and "21 µW against 18" in top
    assert page.index("2.222") < page.index("the decoded samples") < page.index("1.111")
    off = page.partition('id="limits-off"')[2].partition("</table>")[0]
    assert "limits.amplifier.modes.spike.noise" in off and "limits.amplifier.psrr" not in off


@pytest.mark.parametrize("topology", AMPLIFIERS.names)
def test_the_paper_column_holds_the_papers_figures_and_not_our_defaults(topology):
    rows = {r.name: r.published for r in paper_rows(Spec(amplifier={"topology": topology}), {})}
    for mode, paper in AMPLIFIERS[topology].paper.items():
        assert rows[f"Gain, in {mode}"] == f"{paper.gain:g} dB"
        assert rows[f"Low-pass, in {mode}"] == f"{paper.lowpass:g} Hz"
        assert rows[f"Amplifier power, in {mode}"] == f"{paper.power:g} µW"


def test_the_default_amplifiers_noise_limits_are_its_papers():
    for mode, paper in AMPLIFIERS["bandpass"].paper.items():
        limits = Spec().amplifier_limits.of_mode(mode)
        assert (limits.noise, limits.noise_band) == (paper.si("noise"), paper.noise_band)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(1.8912, "µVrms", "1.891 µVrms"), (8200, "Hz", "8.2 kHz"), (math.nan, "dB", "not measured")],
)
def test_figures_are_spelt_with_their_unit(value, unit, text):
    assert spelt(Figure(value, unit, "model")) == text
