import re
import shutil
import sys
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from pytest import approx

import difscreen
from helpers import SAMPLES, cli, make_exam, saved

HOSTILE = [
    "<b>",
    "$x$",
    "$\\frac$",
    "</svg><script>alert(1)</script>",
    '" onload="x',
    "{{ 7*7 }}",
    "_q",
    "読解",
]


def report(data, group, **options):
    result = difscreen.screen(data, group, report="report.html", **options)
    return result, Path("report.html").read_text("utf-8")


def test_it_says_what_to_review_and_holds_no_examinee(sample):
    _, page = report(sample, ["gender", "region"])
    text = " ".join(re.sub("<[^>]+>", " ", page).split())
    assert "5 of 40 items have a firm flag, and need review" in text
    assert "Q07 gender = F against M C− large gender = F" in text
    assert "DIF alone does not prove bias" in text
    assert page.count("<article") == 5
    assert page.count('class="map"') == 1
    assert not re.search(r"P\d{4}|https?:", page)


def test_the_first_page_has_what_is_new_and_what_is_open_again(sample):
    earlier = saved(
        "item,focal,mh_delta,decision,comment\nQ07,F,-0.5,keep,<b>sails\nQ18,,,keep,fine\n",
        "kept.csv",
    )
    _, page = report(sample, ["gender", "region"], decisions=earlier)
    first_page, rest = page.split('<section id="flagged">')
    items, appendix = rest.split('<section id="appendix">')
    new, again = first_page.split("New firm flags")[1].split("open again")
    assert ("Q12" in new, "Q07" in new, "Q18" in new) == (True, False, False)
    assert "Q07" in again and "has grown" in again
    assert re.findall(r"<h3>(Q\d+)", items) == ["Q33", "Q12", "Q07", "Q25"]
    assert "&lt;b&gt;sails" in items and "<td>fine</td>" in appendix
    assert items.count("region = East against North") == 4


def test_the_distractor_that_draws_the_focal_group():
    key = SAMPLES / "raw_answers_key.csv"
    result, page = report(SAMPLES / "raw_answers.csv", "language", key=key, missing="wrong")
    options = result.comparisons[0].distractors[5]
    assert options.options == ["A", "B", "C", "D", "(omitted)"]
    assert options.differences[0] == approx(result.table.std_pdif[5])
    assert options.differences.sum() == approx(0)
    assert "Option B draws language = second most" in page


@pytest.mark.parametrize("options", [{}, {"match_column": "c"}, {"purify": "none", "tests": "all"}])
def test_odd_items_and_settings_render(options):
    exam = make_exam(top=2, shifts=[1]).assign(q9=1, c=[1, 2, 3, 4] * 100)
    exam["q2"] = (exam.group == "R") * (exam.q2 > 0) * 1
    _, page = report(exam, "group", **options)
    assert "−∞" in page and "not tested" in page
    assert not re.search(r">[^<]*\bnan\b", page)


def test_without_the_extra_nothing_is_written(monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    run = cli(saved(make_exam()), "-g", "group", "--report", "report.html")
    assert (run.code, Path("exam_flagged.csv").exists()) == (1, False)
    assert "'report' extra" in run.err


@pytest.mark.slow
def test_in_a_browser():
    browser_path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser_path is None:
        pytest.skip("Chromium is not on the PATH")
    exam = make_exam((400, 300, 200), items=8, shifts=[1.5]).set_axis(["group", *HOSTILE], axis=1)
    result, _ = report(exam.replace({"F": "_<i>$F$"}), "group", items="*")
    address = Path("report.html").resolve().as_uri()
    problems, requests = [], []
    with sync_playwright() as playwright:
        offline = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-quic",
        ]
        page = playwright.chromium.launch(executable_path=browser_path, args=offline).new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda problem: problems.append(problem))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)

        assert {*HOSTILE[:3], "_<i>$F$"} <= set(page.locator("svg text").all_text_contents())
        names = page.locator("table.sortable tbody th")
        assert not names.first.is_visible()
        page.emulate_media(media="print")
        assert names.first.is_visible()
        page.emulate_media(media="screen")
        page.get_by_role("heading", name="All items").click()
        assert names.all_text_contents() == HOSTILE * 2
        ascending = result.table.sort_values("mh_delta")["item"].tolist()
        for expected in (ascending, ascending[::-1]):
            page.get_by_role("button", name="Delta").click()
            assert names.all_text_contents() == expected
    assert (problems, requests) == ([], [address])
