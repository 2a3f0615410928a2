"""The built pages, as a reader's browser shows them."""

import csv
import io
import re
from urllib.parse import unquote, urlsplit

import pytest
import yaml

from tests.book import eyes_participant as eyes
from tools import ledger
from tools.execute import ROOT

TOC = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
CHAPTERS = [chapter for part in TOC["parts"] for chapter in part["chapters"]]
PAGES = [TOC["root"], *(page["file"] for c in CHAPTERS for page in [c, *c.get("sections", [])])]


def open_page(page, site, name):
    page.goto(f"{site}/{name}.html")
    page.evaluate("async () => { await window.MathJax?.startup?.promise }")


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_without_the_internet(page, site, site_folder, outside_requests, name):
    failed = []
    page.on("response", lambda response: response.ok or failed.append(response.url))
    page.on("pageerror", lambda error: failed.append(error.message))
    page.on("console", lambda message: message.type != "error" or failed.append(message.text))
    open_page(page, site, name)
    article = page.locator("article.bd-article")

    assert article.locator(".math:not(:has(mjx-container))").count() == 0
    assert article.locator("mjx-merror, mjx-mtext[style*=red]").count() == 0
    prose = article.locator("p").evaluate_all("all => all.map(p => p.innerText).join(' ')")
    assert "$$" not in prose

    article.locator("img").evaluate_all(
        "all => Promise.all(all.map(i => { i.loading = 'eager'; return i.decode() }))"
    )
    images = article.locator("img").evaluate_all("all => all.map(i => [i.naturalWidth, i.alt])")
    assert all(width > 0 and " " in alt for width, alt in images)

    sliders = article.locator(".book-slider").all()
    assert len(sliders) >= (2 if "papers/" in name else 0)
    for slider in sliders:
        pictures = []
        for key in "Home", "End":
            slider.locator("input").press(key)
            slider.locator("img").evaluate("picture => picture.decode()")
            pictures.append(slider.locator("img").screenshot())
        assert pictures[0] != pictures[1]

    links = set(article.locator("a[href]").evaluate_all("all => all.map(a => a.href)"))
    for link in (urlsplit(link) for link in links if link.startswith(site)):
        target = (site_folder / unquote(link.path).lstrip("/")).read_bytes()
        assert not link.fragment or f'id="{unquote(link.fragment)}"'.encode() in target, link

    assert outside_requests == []
    assert failed == []


@pytest.mark.parametrize("name", PAGES)
def test_a_page_fits_a_phone_and_its_menu_opens(page, site, name):
    page.set_viewport_size({"width": 400, "height": 800})
    open_page(page, site, name)
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    menu = page.locator(".bd-sidebar-primary")
    assert not menu.is_visible()
    page.locator(".bd-header-article .primary-toggle").click()
    menu.get_by_role("link", name="Read 2010").first.wait_for(state="visible", timeout=10_000)


@pytest.mark.parametrize("chapter", ledger.papers())
def test_a_chapter_opens_light_and_fetches_frames_when_they_are_needed(page, site, chapter):
    fetched = []
    page.on("response", lambda response: fetched.append(response))
    open_page(page, site, f"book/papers/{chapter}")
    page.wait_for_load_state("networkidle")
    assert sum(int(response.headers["content-length"]) for response in fetched) < 3e6
    slider = page.locator(".book-slider input").last
    last_frame = slider.evaluate("input => JSON.parse(input.dataset.frames).at(-1)").lstrip("./")
    assert not any(response.url.endswith(last_frame) for response in fetched)
    with page.expect_response(lambda response: response.url.endswith(last_frame)):
        slider.focus()


def test_the_front_page_gives_every_headline_a_line(page, site):
    open_page(page, site, "book/index")
    lines = page.locator(".headline-lines tr:has([class^=verdict])").all_inner_texts()
    headlines = (line for chapter in ledger.papers() for line in ledger.headlines(chapter))
    assert lines == [f"{text}\t{row['verdict']}" for text, row in headlines]


@pytest.mark.parametrize("width", [400, 1400])
def test_the_ledger_filters_by_paper_and_verdict(page, site, width):
    page.set_viewport_size({"width": width, "height": 800})
    open_page(page, site, "book/reference/claims")
    claims = [row for chapter in ledger.papers() for row in ledger.claims(chapter)]
    for paper, verdict in ("li2015", ""), ("li2015", "reproduced"), ("", "differs"), ("", ""):
        page.locator("select[name=paper]").select_option(paper)
        page.locator("select[name=verdict]").select_option(verdict)
        chosen = [
            c for c in claims if paper in ("", c["chapter"]) and verdict in ("", c["verdict"])
        ]
        shown = page.locator(".claims tbody tr:visible [class^=verdict]").all_inner_texts()
        assert shown == [row["verdict"] for row in chosen] != []


def test_dark_mode_leaves_pictures_alone(page, site):
    page.emulate_media(color_scheme="dark")
    open_page(page, site, "book/primer")
    assert page.locator("html").get_attribute("data-theme") == "dark"
    filters = page.locator("article img").evaluate_all(
        "a => a.map(i => getComputedStyle(i).filter)"
    )
    assert set(filters) == {"none"}


def test_a_known_address_gives_binder_and_source_buttons(site_folder):
    html = (site_folder / "book/papers/li2015.html").read_text(encoding="utf-8")
    assert re.search(r"mybinder.org/v2/gh/example/demo/main\?\S*book/papers/li2015.ipynb", html)
    assert "github.com/example/demo/blob/main/book/papers/li2015.ipynb" in html


def test_the_ledger_and_its_download_hold_every_claim(page, site):
    open_page(page, site, "book/reference/claims")
    claims = [row for chapter in ledger.papers() for row in ledger.claims(chapter)]
    assert page.locator(".claims tbody tr").count() == len(claims) > 0
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    text = download.value.path().read_text(encoding="utf-8-sig")
    assert list(csv.DictReader(io.StringIO(text))) == claims


def test_a_citation_in_plain_text_leads_to_its_entry(page, site):
    open_page(page, site, "book/papers/gray1998")
    page.locator("article p", has_text="Westheimer & McKee").get_by_text("1980").click()
    assert "Stereoscopic acuity with defocus" in page.locator(":target").inner_text()


def test_the_built_chapter_runs_your_own_eyes_from_disk(page, site_folder):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.context.route(lambda url: url.startswith("file:"), lambda route: route.continue_())
    page.add_init_script(eyes.WATCH)
    page.goto((site_folder / "book/beyond/your_eyes.html").as_uri())
    eyes.set_up(page)
    eyes.take_part(page, eyes.perfect, trials=2)
    page.evaluate("nextTurn()")
    trials = eyes.stored(page)["trials"]
    assert [trial["correct"] for trial in trials] == [True, True]
    assert [url for url in requests if url.startswith("http")] == []
