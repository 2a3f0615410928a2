"""The experiment of "Your own eyes", in a real browser."""

import csv
import dataclasses
import json
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special

import stereolib
from stereolib import Stereogram, observers, read_thresholds, read_trials
from stereolib.core.psychophysics import Staircase, fit_psychometric
from stereolib.core.thresholds import FIELDS
from stereolib.models import maiello2020
from stereolib.models.maiello2020 import FREQUENCIES_CPD, PX_PER_DEG, analysis
from tests.book import eyes_participant as eyes
from tools.refresh import ROOT

NAME = '=1+1, "Zoë" <img src=x>'
TRUE_ARCSEC = 12
# The depth practice and the check; then the tilt practice.
CHECK_TRIALS, UNRECORDED_TRIALS = 14, 20
SMALL_WINDOW = {"width": 420, "height": 420}


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    """Open the experiment alone on a page, with the chapter's settings but no waiting."""
    folder = tmp_path_factory.mktemp("eyes")
    shutil.copytree(ROOT / "book/_static/eyes", folder / "eyes")

    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *args):
            pass

    def visit(page, window=SMALL_WINDOW, **short_form):
        settings = eyes.saved_settings()
        settings["durations_ms"] = {"gap": 0, "tilt": 0, "dots": 0}
        settings["dots"]["frames"] = 1
        settings["forms"]["short"] |= short_form
        name = f"{len(list(folder.iterdir()))}.html"
        (folder / name).write_text(
            '<!doctype html><meta name="viewport" content="width=device-width">'
            '<meta charset="utf-8">'
            '<div id="eyes"></div><script src="eyes/load.js"></script>'
            f'<script type="application/json" id="eyes-settings">{json.dumps(settings)}</script>'
        )
        page.on("pageerror", lambda error: errors.append(error))
        page.set_viewport_size(window)
        page.add_init_script(eyes.WATCH)
        page.goto(f"http://127.0.0.1:{server.server_port}/{name}")
        page.locator("#eyes[data-status]").wait_for()

    errors = []
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield visit
        server.shutdown()
    assert errors == []


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def scripted(browser, visit, tmp_path_factory):
    """A whole session by an observer who measures the canvas, and errs as a person would."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("downloads")

    def answer(pair, is_tilt):
        if not is_tilt:
            return eyes.perfect(pair, is_tilt)
        tilt, _, arcsec = eyes.measure_corrugation(pair, FREQUENCIES_CPD[2:])
        chance = 0.5 + 0.5 * special.ndtr(np.log2(arcsec / TRUE_ARCSEC) / 0.5)
        return tilt if rng.random() < chance else eyes.OTHER[tilt]

    with browser.new_context() as context:
        page, requests = context.new_page(), []
        visit(page, staircase_trials=60, dot_trials=6)
        page.on("request", lambda request: requests.append(request.url))
        eyes.set_up(page, name=NAME)
        turns = eyes.take_part(page, answer)[UNRECORDED_TRIALS:]
        trials, thresholds = (eyes.download(page, k, folder) for k in ("trials", "thresholds"))
        seen = [(row, turn["pair"]) for row, turn in zip(rows_of(trials), turns, strict=True)]
        runs = {key[3]: run for key, run in read_trials(trials).items() if key[1] == "tilt"}
        yield SimpleNamespace(
            page=page, seen=seen, runs=runs, trials=trials, thresholds=thresholds, requests=requests
        )


def test_the_corrugation_on_the_canvas_is_the_one_recorded(scripted):
    tilts = [(row, pair) for row, pair in scripted.seen if row["task"] == "tilt"]
    levels = np.array([float(row["level"]) for row, _ in tilts])
    assert np.median(levels) / 3600 * PX_PER_DEG < 0.15
    found = []
    for row, pair in tilts:
        tilt, frequency, arcsec = eyes.measure_corrugation(pair, FREQUENCIES_CPD[2:])
        assert (tilt, f"{frequency:.4g}") == (row["shown"], row["frequency"])
        found.append(arcsec)
    # Rounding to 8 bits scatters each trial's measure by about half an arcsecond.
    assert found == pytest.approx(levels, rel=0.1, abs=2)
    assert np.mean(found / levels) == pytest.approx(1, abs=0.02)


def test_the_dots_on_the_canvas_are_the_ones_recorded(scripted):
    correlations = {"anticorrelated": -1, "half-matched": 0, "correlated": 1}
    dots = [(row, pair) for row, pair in scripted.seen if row["task"] != "tilt"]
    assert len(dots) == 18
    for row, pair in dots:
        arcsec, correlation = eyes.measure_dots(pair)
        assert arcsec == pytest.approx(108 if row["shown"] == "near" else -108, abs=45)
        assert correlation == pytest.approx(correlations[row["task"]], abs=0.4)


def test_a_known_threshold_comes_back(scripted):
    thresholds = read_thresholds(scripted.thresholds).thresholds_arcsec[0, 0]
    assert thresholds.size == 4
    # One staircase scatters by about 15%.
    assert np.exp(np.log(thresholds).mean()) == pytest.approx(TRUE_ARCSEC, rel=0.2)


def test_the_session_followed_the_librarys_staircase_and_fit(scripted):
    table = read_thresholds(scripted.thresholds)
    staircase = Staircase(**eyes.saved_settings()["staircase"] | {"n_trials": 60})
    for frequency, arcsec in zip(table.frequencies_cpd, table.thresholds_arcsec[0, 0], strict=True):
        run = scripted.runs[frequency]
        answers = iter(run.correct)
        again = staircase.run(lambda *_, answers=answers: next(answers))
        assert run.levels == pytest.approx(again.levels)
        assert arcsec == pytest.approx(run.threshold(), rel=1e-3)


def test_the_chapter_analyses_downloaded_files(scripted, capsys):
    (source,) = (c.source for c in eyes.chapter_cells() if c.source.startswith("def table_of"))
    runs = read_trials(scripted.trials)
    model = np.full((4, 6), np.nan)
    model[0, 2:] = read_thresholds(scripted.thresholds).thresholds_arcsec[0, 0]
    names = {
        **{"np": np, "stereolib": stereolib, "analysis": analysis, "SEED": 0, "who": "two"},
        **{"FIELDS": FIELDS, "FREQUENCIES_CPD": FREQUENCIES_CPD, "model_arcsec": model},
        "threshold_of": lambda trials: trials.threshold(),
        "files": {"a": runs, "b": {("B", *key[1:]): run for key, run in runs.items()}},
    }
    exec(source, names)
    report = capsys.readouterr().out
    assert "r(2) = 1.00" in report and "F is undefined" in report
    with pytest.raises(ValueError, match="b repeats the observer"):
        names["table_of"]({"a": runs, "b": runs})


def test_a_name_stays_text_and_nothing_leaves_the_page(scripted):
    assert scripted.page.locator("#eyes h3").inner_text() == f"Results for {NAME}"
    assert scripted.page.locator("#eyes img").count() == 0
    assert {row["observer"] for row in rows_of(scripted.trials)} == {f"'{NAME}"}
    assert read_thresholds(scripted.thresholds).observers == (f"'{NAME}",)
    assert [url for url in scripted.requests if url.startswith("http")] == []
    written = scripted.page.evaluate(
        """names => names.map((observer) =>
            Eyes.trialsCsv({ ...Eyes.store.load(), observer }).split('"')[1])""",
        risky := ["+1", "-x", "@a", "＝1", "007", "TRUE", "Sept 2"],
    )
    assert written == [f"'{name}" for name in risky]


def test_the_results_put_each_point_at_its_threshold(scripted):
    charts = scripted.page.locator(".eyes-chart")
    ticks = charts.first.locator("text").evaluate_all(
        "all => Object.fromEntries(all.map(t => [t.textContent, t.getAttribute('y') - 4]))"
    )
    heights = charts.first.locator(".eyes-you").evaluate_all("a => a.map(c => c.cy.baseVal.value)")
    drawn = 10 * 10 ** ((np.array(heights) - ticks["10"]) / (ticks["100"] - ticks["10"]))
    assert drawn == pytest.approx(
        read_thresholds(scripted.thresholds).thresholds_arcsec[0, 0], 1e-3
    )
    assert charts.first.locator("polyline").count() == 1
    assert charts.last.locator(".eyes-you").count() == charts.last.locator("rect").count() == 3


def test_the_staircase_and_fit_match_the_librarys_for_any_observer(page, visit):
    visit(page)
    staircase = Staircase(start=256, ceiling=1025, n_trials=30)
    accuracies = np.linspace(0.4, 1.05, 30)
    runs = staircase.run_together(lambda _, rng: rng.random(30) < accuracies, 30, rng=0)
    found = page.evaluate(
        """([staircase, runs]) => runs.map((answers) => {
            const trials = answers.map((correct, n) =>
                ({ correct, level: Eyes.levelAfter(staircase, answers.slice(0, n)) }));
            return [trials.map((trial) => trial.level), Eyes.fitThreshold(trials)];
        })""",
        [dataclasses.asdict(staircase), [run.correct.tolist() for run in runs]],
    )
    for run, (levels, fit) in zip(runs, found, strict=True):
        ours = fit_psychometric(run, method="least squares")
        assert levels == pytest.approx(run.levels)
        assert fit["threshold"] == pytest.approx(ours.threshold)
        doubts = [caveat for caveat in ours.caveats if "steeper" not in caveat]
        assert bool(fit["note"]) == bool(doubts or ours.threshold == np.inf)
    assert len({fit["note"] for _, fit in found}) == 4


def model_answer(pair, is_tilt):
    model = observers.named("li2015")
    if not is_tilt:
        return "near" if model.judge([pair], rng=0) > 0 else "far"
    return eyes.stronger_tilt(model.estimate(pair, rng=0).strongest, FREQUENCIES_CPD[2:])


def test_a_library_model_can_take_part(page, visit):
    visit(page, staircase_trials=4, dot_trials=2)
    eyes.set_up(page)
    eyes.take_part(page, model_answer)
    assert page.locator("#eyes").get_attribute("data-status") == "finished"
    trials = eyes.stored(page)["trials"]
    assert all(trial["correct"] for trial in trials if trial["task"] == "correlated")
    assert np.mean([trial["correct"] for trial in trials if trial["task"] == "tilt"]) > 0.9


def draw(page, stimulus, sides):
    """Stimuli straight from the page's own drawing code."""
    script = f"""([view, dots, sides]) => sides.map((shown) => packed({stimulus}))"""
    arguments = [{"pxPerDeg": PX_PER_DEG}, eyes.saved_settings()["dots"], sides]
    return list(map(eyes.through_glasses, page.evaluate(script, arguments)))


TILT = "Eyes.corrugation(view, [0, 3], { frequency: 0.7071, level: 1024, shown })"
DOTS = "Eyes.dots(view, dots, { task: 'correlated', level: 480, shown })"


@pytest.mark.parametrize(
    ("stimulus", "sides"), [(TILT, "left right"), (DOTS, "near far")], ids=["tilt", "dots"]
)
def test_the_model_is_at_chance_with_one_eye(page, visit, stimulus, sides):
    visit(page)
    shown = sides.split() * 15
    pairs = draw(page, stimulus, shown)
    # The other eye gets a picture that is the same on every trial.
    answers = [
        model_answer(Stereogram(pair.left, pairs[0].left.T), stimulus == TILT) for pair in pairs
    ]
    assert set(answers) == set(shown)
    assert 7 <= sum(np.equal(answers, shown)) <= 23  # three standard errors


def test_one_eyes_streaks_do_not_give_the_tilt_away(page, visit):
    def share_right(images):
        answers = [
            eyes.stronger_tilt(np.gradient(image, axis=1) ** 2, [0.7071]) for image in images
        ]
        return np.equal(answers, shown[: len(answers)]).mean()

    visit(page)
    shown = ["left", "right"] * 50
    pairs = draw(page, TILT, shown)
    # Each limit is three standard errors from chance.
    assert 0.35 < share_right(pair.left for pair in pairs) < 0.65
    assert 0.35 < share_right(pair.right for pair in pairs) < 0.65
    plain = (
        maiello2020.corrugation("fovea", 0.7071, 1024, tilt=shown[n], rng=n) for n in range(40)
    )
    assert share_right(pair.left[428:572, 428:572] for pair in plain) > 0.74


def test_someone_who_sees_no_depth_gets_no_threshold(page, visit):
    visit(page)
    eyes.set_up(page)
    assert len(eyes.take_part(page, lambda *_: "near")) == CHECK_TRIALS
    assert "not a clinical test" in page.locator("#eyes[data-status='no depth']").inner_text()
    assert page.locator("#eyes svg").count() == page.get_by_text("Download").count() == 0


def test_glasses_the_other_way_round_are_found_and_put_right(page, visit):
    visit(page)
    eyes.set_up(page, red="right")  # but this participant's red filter is on the left
    eyes.take_part(page, eyes.perfect)
    page.get_by_role("button", name="Swap the images").click()
    page.locator("dialog").wait_for()
    assert eyes.take_part(page, eyes.perfect, trials=CHECK_TRIALS + 1)[-1]["tilt"]


def test_a_reload_loses_no_trial(page, visit, tmp_path):
    visit(page, staircase_trials=2, dot_trials=1)
    eyes.set_up(page)
    eyes.take_part(page, eyes.perfect, trials=UNRECORDED_TRIALS + 3)
    page.evaluate("nextTurn()")
    assert page.locator("dialog progress").evaluate("bar => [bar.value, bar.max]") == [23, 31]
    before = eyes.stored(page)["trials"]
    page.reload()
    assert len(rows_of(eyes.download(page, "trials", tmp_path))) == 3
    page.get_by_role("button", name="Carry on").click()
    page.locator("dialog").wait_for()
    page.keyboard.press("Escape")
    page.locator("dialog").wait_for(state="detached")
    page.get_by_role("button", name="Carry on").click()
    page.locator("dialog").wait_for()
    assert len(eyes.take_part(page, eyes.perfect)) == 8
    assert eyes.stored(page)["trials"][:23] == before
    page.reload()
    assert page.get_by_text("too low to measure").count() == 4
    page.on("dialog", lambda question: question.accept())
    page.get_by_role("button", name="Erase").click()
    assert page.evaluate("localStorage.length") == 0


def test_a_phone_takes_taps_and_draws_in_its_own_pixels(browser, visit):
    with browser.new_context(has_touch=True, is_mobile=True, device_scale_factor=3) as context:
        page = context.new_page()
        visit(page, {"width": 360, "height": 700})
        eyes.set_up(page, card_px=900, distance_cm=30)
        turns = eyes.take_part(
            page, lambda *_: "Far", trials=2, press=lambda name: page.get_by_text(name).last.tap()
        )
        page.evaluate("nextTurn()")
        assert [trial["response"] for trial in eyes.stored(page)["trials"]] == ["far", "far"]
        assert eyes.stored(page)["fields"] == ["fovea"]
        width_mm = turns[0]["box"]["width"] * 3 * 53.98 / 900
        assert np.degrees(2 * np.arctan(width_mm / 600)) == pytest.approx(4.5, rel=0.01)


def test_zoom_changes_no_size_and_a_small_window_stops_the_trials(page, visit):
    def emulate(side, ratio):
        size = {"width": side, "height": side, "deviceScaleFactor": ratio, "mobile": False}
        tools.send("Emulation.setDeviceMetricsOverride", size)

    def next_box():
        return eyes.take_part(page, lambda *_: "near", trials=2)[-1]["box"]

    visit(page, {"width": 500, "height": 500})
    eyes.set_up(page)
    assert eyes.stored(page)["fields"] == ["fovea", "mid"]
    before, tools = next_box(), page.context.new_cdp_session(page)
    emulate(400, 1.25)
    after = next_box()
    assert [1.25 * after[edge] for edge in before] == pytest.approx(list(before.values()), abs=0.05)
    page.evaluate("nextTurn()")
    emulate(100, 1)
    page.keyboard.press("Enter")
    page.get_by_text("would be cut off").wait_for()


def test_each_ring_is_drawn_where_the_library_draws_it(page, visit):
    visit(page, {"width": 1010, "height": 1010})
    eyes.set_up(page, form="full")
    assert eyes.stored(page)["fields"] == list(FIELDS)
    (pair,) = draw(page, TILT.replace("[0, 3]", "[3, 9]").replace("1024", "32"), ["left"])
    assert eyes.measure_corrugation(pair, FREQUENCIES_CPD, (4, 8)) == (
        "left",
        FREQUENCIES_CPD[4],
        pytest.approx(32, rel=0.05),
    )
    theirs = maiello2020.corrugation("mid", 0.7071, 32, rng=0).left[285:715, 285:715]
    textured = abs(pair.left) > 0.01
    assert textured[theirs != 0].mean() > 0.85
    assert textured[theirs == 0].mean() < 0.005  # the fixation dot
