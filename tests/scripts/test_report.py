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
  summary: Object.fromEntries(all("#summary tr", r => [0, 1].map(n => r.cells[n].innerText))),
  first_screen: document.querySelector("header").getBoundingClientRect().bottom,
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
        flags += ["--window-size=1366,900"]
        flags += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (not os.geteuid())]
        command = [shutil.which("chromium") or "chromium", *flags, "--dump-dom", probed.as_uri()]
        dom = subprocess.run(command, capture_output=True, text=True, timeout=300).stdout
        return json.loads(html.unescape(re.findall("<title>(.*?)</title>", dom, re.S)[0]))

    return seen


def test_the_default_chip_is_a_datasheet_with_a_zoomable_layout_and_its_checks_last(built, seen):
    page = seen(built.out / "report/index.html")
    assert page["headings"][0] == "Pinout" and page["headings"][-1] == "Checks"
    assert page["verdicts"]["build"] == "pass"
    assert {"Registers", "Ratings", "Timing", "Schematics", "Area by block"} <= set(
        page["headings"]
    )
    noise = spelt(Figure(**built.results["figures"]["recorded.wideband.noise"]))
    assert page["summary"]["Recorded noise, inputs shorted"] == noise
    assert page["summary"]["Range"].startswith("±5.") and page["summary"]["Rate"] == "16 kS/s"
    assert "MΩ" in page["summary"]["Input impedance at 10 Hz; 1 kHz"]
    assert page["first_screen"] <= 800
    whole = built.results["figures"]["core.width"]["value"]
    assert page["widths"] == pytest.approx([whole, whole / 2, whole / 2.5, whole], rel=1e-4)
    assert page["blocks"].count("amplifier") == 16 and "controller" in page["blocks"]
    assert page["paper"]["Area"] == spelt(Figure(**built.results["figures"]["core.area"]))
    assert len(page["pictures"]) >= 3 and all(page["pictures"])
    assert {link for link in page["links"] if not link.startswith("#")} == {"data:"}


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
    assert page["summary"]["Power"] == page["summary"]["Range"] == "not run"
    assert set(list(page["paper"].values())[1:]) == {"not run"}
    for words in (
        "Do not submit this chip yet.",
        "neuro130 build has failed: b.",
        "neuro130 verify has not finished: d.",
        "Not run for this spec: neuro130 signoff, neuro130 tapeout.",
    ):
        assert words in page["text"]
    assert len(page["pictures"]) == 4 and all(page["pictures"]), "diagrams and pads, and no plot"
    assert page["text"].count(attack) == 2 and not page["injected"]


def rendered(spec, stages, folder, full=("signoff", "verify")):
    write(spec, stages, folder, full=full)
    return html.unescape((folder / "report/index.html").read_text(encoding="utf-8"))


COMMANDS = "build", "signoff", "verify", "tapeout"
PASSED = {name: Results({name: Check("pass", "")}) for name in COMMANDS}


def banner(page):
    return page.partition('id="standing"')[2].partition("</div>")[0]


@pytest.mark.parametrize("missing", [None, *COMMANDS])
def test_the_top_says_signed_off_only_if_all_four_commands_passed(missing, tmp_path):
    top = banner(rendered(Spec(), {n: PASSED[n] for n in COMMANDS if n != missing}, tmp_path))
    assert ("Signed off" in top, "Do not submit" in top) == (not missing, bool(missing))


@pytest.mark.parametrize(("status", "signed_off"), [("not run", True), ("fail", False)])
def test_a_check_that_the_shuttle_runs_is_owed_and_may_not_fail(status, signed_off, tmp_path):
    stages = PASSED | {"tapeout": PASSED["tapeout"] | Results({"precheck.oeb": Check(status, "")})}
    top = banner(rendered(Spec(), stages, tmp_path))
    assert ("Signed off" in top) == signed_off and "precheck.oeb" in top


def test_a_reduced_or_quick_signoff_is_not_called_signed_off(tmp_path):
    spec = Spec(limits={"amplifier": {"mismatch_runs": 3, "processes": ["tt", "sf", "fs"]}})
    reduced = banner(rendered(spec, PASSED, tmp_path))
    quick = banner(rendered(Spec(), PASSED, tmp_path, full=["verify"]))
    for top in (reduced, quick):
        assert "Signed off" not in top and "banner pass" not in top
    for words in ("reduced", "mismatch_runs is 3, not 200", "processes lacks ss, ff"):
        assert words in reduced
    assert "signoff --full" in quick and "verify --full" not in quick


def test_failures_come_first_among_the_checks(tmp_path):
    failed = Results({"fine": Check("pass", ""), "broken": Check("fail", "")})
    checks = rendered(Spec(), PASSED | {"verify": failed}, tmp_path).partition('id="verdicts"')[2]
    assert checks.index("broken") < checks.index("fine") < checks.index('id="build"')


def test_limits_that_are_off_warnings_and_the_recorded_noise_come_first(tmp_path):
    figures = {
        "front_end.eeg.noise": Figure(1.111, "µVrms", "extracted", "the amplifier alone"),
        "recorded.eeg.noise": Figure(2.222, "µVrms", "model", "the decoded samples"),
    }
    stages = {"build": Results({}, figures, {f"{WARNING}a": "21 µW against 18"})}
    page = rendered(Spec(limits={"amplifier": {"cmrr": None}}), stages, tmp_path)
    top = page.partition("<h2>")[0]
    assert "limits.amplifier.cmrr" in top and "21 µW against 18" in top
    assert "2.222" in top and "1.111" not in top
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


def test_the_paper_has_no_row_that_this_converter_can_never_fill():
    def names(architecture):
        return {row.name for row in paper_rows(Spec(adc={"architecture": architecture}), {})}

    assert names("first_order") - names("second_order") == {
        "Whole channel's THD, in lfp",
        "Whole channel's noise, in wideband",
    }
