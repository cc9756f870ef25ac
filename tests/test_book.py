"""The book, built by its own command and read in a real browser with no network."""

import functools
import json
import os
import re
import shutil
import subprocess
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import book_stops
import nbformat
import pytest
from book_pages import FOR_CREDIT
from book_search import plain
from bs4 import BeautifulSoup
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import dgkit
from dgkit.teaching import log_slider, menu, slider
from dgkit.teaching.exercises import Choice
from dgkit.teaching.exercises.catalogue import of_lesson
from dgkit.teaching.views.controls import describe

LESSONS = sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))
SOLVED = sorted((ROOT / "notebooks/solutions").glob("[0-9]*.ipynb"))
DOCS = sorted((ROOT / "docs").glob("*.md"))
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def address(source):
    return source.relative_to(ROOT).with_suffix(".html").as_posix()


def build(root, folder):
    command = [sys.executable, "-X", "utf8", root / "book/build.py", "--quick", folder]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A quick build, unless DGKIT_BOOK names a book that is built already."""
    if built := os.environ.get("DGKIT_BOOK"):
        return Path(built).resolve()
    folder = tmp_path_factory.mktemp("book")
    done = build(ROOT, folder)
    if done.returncode or done.stderr:
        pytest.fail(done.stderr, pytrace=False)
    return folder


@pytest.fixture(scope="module")
def pages(site):
    return {
        path.relative_to(site).as_posix(): BeautifulSoup(path.read_text("utf-8"), "html.parser")
        for path in site.rglob("*.html")
        if not {"_modules", "_downloads"} & set(path.parts)
    }


class Handler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def visit(site):
    """Opens a page on a phone's screen. A script's error or a request elsewhere is a failure."""
    if not CHROMIUM:
        pytest.skip("needs Chromium on PATH (on Debian: apt install chromium)")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    # Served from a subfolder, as a project's pages usually are.
    server = ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Handler, directory=site.parent)
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    home, faults = f"http://127.0.0.1:{server.server_port}/{site.name}/", []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    with server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 390, "height": 800}, reduced_motion="reduce")
        page.set_default_timeout(120_000)
        page.route(lambda url: not url.startswith((home, "file:")), refuse)
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("response", lambda reply: reply.status >= 400 and faults.append(reply.url))

        def open_page(name, from_disk=False):
            page.goto(f"{site.as_uri()}/{name}" if from_disk else home + name)
            page.wait_for_selector("body[data-ready]")
            assert faults == []
            return page

        yield open_page
        browser.close()
        server.shutdown()
    assert faults == []


def test_every_lesson_and_page_is_in_the_contents(pages):
    listed = {link["href"] for link in pages["index.html"].select(".sidebar-tree a")}
    assert {address(source) for source in LESSONS + DOCS} - listed == set()


def test_links_and_anchors_lead_somewhere_and_nothing_loads_from_elsewhere(site, pages):
    anchors = {name: {tag["id"] for tag in page.select("[id]")} for name, page in pages.items()}
    broken = []
    for name, page in pages.items():
        for tag in page.select("a[href], link[href], [src]"):
            link = urlsplit(tag.get("href") or tag["src"])
            if link.scheme or link.netloc:
                works = tag.name == "a"
            else:
                target = (site / name).parent / unquote(link.path) if link.path else site / name
                ids = anchors.get(target.resolve().relative_to(site).as_posix())
                works = target.is_file() and (not ids or unquote(link.fragment) in {"", *ids})
            if not works:
                broken.append((name, link.geturl()))
    assert broken == []


def outputs(solved):
    cells = nbformat.read(solved, as_version=4).cells
    return [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]


def test_lessons_show_every_picture_with_its_own_alt_text(pages):
    for source, solved in zip(LESSONS, SOLVED, strict=True):
        page, shown = pages[address(source)], outputs(solved)
        alts = [picture["alt"] for picture in page.select(".cell_output img")]
        assert len(set(alts)) == sum("image/png" in data for data in shown) > 0, source.name
        assert min(len(alt.split()) for alt in alts) >= 5, source.name
        live = [data for data in shown if data.get("text/plain", "").startswith("Interactive")]
        assert len(page.select(".recording")) == len(live) > 0, source.name


def test_lessons_are_solved_but_keep_their_hints_and_solutions_folded(pages):
    for source in LESSONS:
        page, exercises = pages[address(source)], of_lesson(int(source.name[:2])).values()
        assert page.select("article details[open]") == []
        assert len(page.select("details.solution[id]")) == len(exercises), source.name
        hints = [tag for tag in page.select("summary") if tag.text.startswith("Hint")]
        assert len(hints) == len(exercises), source.name
        choices = [exercise for exercise in exercises if isinstance(exercise, Choice)]
        assert len(page.select(".prediction")) == len(choices), source.name
        for cell in page.select(".cell_input"):
            assert "BEGIN SOLUTION" not in cell.text or cell.find_parent(class_="solution")
        for output in page.select(".cell_output"):
            assert not re.search("not answered yet|stand-in takes|Using your", output.text)


def test_nothing_of_the_problem_sets_is_published(site):
    names = [path.relative_to(site).as_posix() for path in site.rglob("*")]
    assert [name for name in names if FOR_CREDIT.search(name)] == []
    notebooks = {path.name for path in site.rglob("*.ipynb")}
    assert notebooks == {source.name for source in LESSONS}


def test_the_reference_has_every_public_name(pages):
    for module in (dgkit, dgkit.model, dgkit.torques, dgkit.physical, dgkit.teaching):
        page = pages[f"reference/{module.__name__}.html"]
        entries = page.select("dt[id], article p a[title]")
        shown = {(tag.get("id") or tag["title"]).rpartition(".")[2] for tag in entries}
        assert set(module.__all__) - shown == set()
    entry = pages["reference/dgkit.html"].find(id="dgkit.solve").parent
    assert dgkit.solve.__doc__.split()[:3] == entry.dd.text.split()[:3]


def test_every_formula_typesets(pages, visit):
    formulas = {tag["data-tex"][2:-2] for page in pages.values() for tag in page.select(".math")}
    assert len(formulas) > 100
    rejected = """async formulas => {
        const found = [];
        for (const tex of formulas)
            if ((await MathJax.tex2mmlPromise(tex)).includes("<merror")) found.push(tex);
        return found;
    }"""
    page = visit(address(LESSONS[1]))
    assert page.evaluate(rejected, [*formulas, r"\nonsense"]) == [r"\nonsense"]

    for name, page in pages.items():
        prose = page.select("article p, article li, article td")
        unread = [text for tag in prose for text in tag.find_all(string=True, recursive=False)]
        assert [text for text in unread if "$" in text] == [], name


#: What a live figure shows, whether it is a picture or is drawn by the browser.
SHOWN = """figure => [...figure.querySelectorAll("img, canvas")]
    .map(part => part.src ?? part.toDataURL()).join()"""
#: The formulas of which some symbol is beyond an edge of the text.
CUT_OFF = """() => [...document.querySelectorAll("article .math")].filter(formula => {
    const text = document.querySelector("article").getBoundingClientRect();
    return !formula.closest("table") && [...formula.querySelectorAll("mjx-c")].some(symbol => {
        const box = symbol.getBoundingClientRect();
        return box.width && (box.right > text.right + 2 || box.left < text.left - 2);
    });
}).map(formula => formula.dataset.tex)"""
#: The printed sentences that a reader would have to scroll.
TOO_LONG = """() => [...document.querySelectorAll(".cell_output pre > div")]
    .filter(line => !line.textContent.includes("  ") && line.scrollWidth > 392)
    .map(line => line.textContent)"""
#: The bytes of the page and of all that it has loaded.
LOADED = "() => performance.getEntries().reduce((n, file) => n + (file.decodedBodySize ?? 0), 0)"


def changes(figure, action):
    before = figure.evaluate(SHOWN)
    action()
    waited = f"([figure, before]) => ({SHOWN})(figure) !== before"
    figure.page.wait_for_function(waited, arg=[figure.element_handle(), before], timeout=30_000)


def move_everything(figure):
    from playwright.sync_api import expect

    figure.scroll_into_view_if_needed()
    stage, moved = figure.locator(".dgkit-stage"), 0
    for control in figure.locator(".dgkit-controls :is([type=range], select)").all():
        expect(stage).to_have_attribute("data-frame", "0")
        at_end = control.evaluate("c => c.options ? c.selectedIndex > 0 : c.value === c.max")
        changes(figure, functools.partial(control.press, "Home" if at_end else "End"))
        expect(stage).not_to_have_attribute("data-frame", "0")
        figure.get_by_role("button", name="Reset").press("Enter")
        moved += 1
    for grain in figure.locator("canvas[tabindex]").all():
        changes(figure, functools.partial(grain.press, "ArrowLeft"))
    for play in figure.get_by_role("button", name="Play").all():
        changes(figure, play.click)
        figure.get_by_role("button", name="Pause").click()
        moved += 1
    assert moved and figure.locator(".dgkit-notes", has_text="not be loaded").count() == 0


@pytest.mark.parametrize("source", LESSONS, ids=lambda source: source.stem)
def test_a_lesson_is_light_fits_a_phone_and_moves(visit, source):
    from playwright.sync_api import expect

    page = visit(address(source))
    page.evaluate("""() => Promise.all([...document.images].map(
        image => Object.assign(image, { loading: "eager" }).decode().catch(() => {})))""")
    figures = page.locator(".recording")
    expect(figures.locator(".dgkit-stage[data-frame]")).to_have_count(figures.count())
    assert 1e5 < page.evaluate(LOADED) < 3e6

    page.evaluate("document.querySelectorAll('.solution').forEach(fold => fold.open = true)")
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
    assert page.locator(".math mjx-container").count() == page.locator(".math").count()
    assert page.evaluate(CUT_OFF) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator(".stream pre:not(:has(div))").count() == 0
    assert page.evaluate(TOO_LONG) == []
    text = source.read_text("utf-8")
    if "draw_alignment()" in text:
        box = page.locator(".alignment > img").bounding_box()
        assert box["width"] <= 390 and box["height"] > 2 * box["width"]
    if "side_by_side(" in text:
        expect(figures.filter(has_text="solvers can be changed only in a notebook")).to_be_visible()

    for figure in figures.all():
        move_everything(figure)

    choices = [x for x in of_lesson(int(source.name[:2])).values() if isinstance(x, Choice)]
    for prediction, choice in zip(page.locator(".prediction").all(), choices, strict=True):
        for option, verdict in [(choice.mistakes[0][0], "Not yet"), (choice.answer, "Right")]:
            label = prediction.locator(f'label:has([value="{option}"])')
            assert label.inner_text().strip() != f"({option})", "list the options above the cell"
            label.click()
            expect(prediction.get_by_role("status")).to_contain_text(verdict)


def test_from_a_disk_the_cloud_shows_the_solvers_number_and_follows_the_dark_theme(visit):
    from playwright.sync_api import expect

    page = visit(address(LESSONS[3]), from_disk=True)
    cloud = page.locator(".recording", has_text="J feels")
    cloud.get_by_role("slider", name="field δm").press("End")
    expect(cloud.get_by_role("textbox", name="field δm")).to_have_value("1000")
    numbers = [float(box.input_value()) for box in cloud.get_by_role("textbox").all()]
    R = dgkit.solve(dgkit.Problem(*numbers), diffusion="full").R
    expect(cloud.locator(".dgkit-caption")).to_contain_text(f"R = {R:.3f}")
    changes(cloud, lambda: page.emulate_media(color_scheme="dark"))
    expect(page.locator(".cell_output img").first).to_have_css("filter", re.compile("invert"))
    page.emulate_media(color_scheme="light")


def test_the_demo_is_one_small_file_that_moves(visit):
    demo = ROOT / "demo.html"
    page, asked = visit("index.html"), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(demo.as_uri())
    move_everything(page.locator(".recording"))
    assert asked == [demo.as_uri()] and demo.stat().st_size < 1.5e6


def test_a_link_to_a_solution_lands_on_its_code(pages, visit):
    from playwright.sync_api import expect

    name = address(LESSONS[2])
    anchor = pages[name].select(".solution:has(.cell_input)")[-1]["id"]
    page = visit(f"{name}#{anchor}")
    expect(page.locator(".solution[open] .cell_input").first).to_be_in_viewport()


@pytest.mark.parametrize(
    ("word", "wanted"),
    [
        ("Barnett", "notebooks/03_"),
        ("polarisation", "notebooks/12_"),
        ("nbgrader", "docs/teaching"),
        ("sweep", "#dgkit.sweep"),
    ],
)
def test_search_finds_lessons_pages_and_functions_and_shows_no_tex(visit, word, wanted):
    from playwright.sync_api import expect

    page = visit(f"search.html?q={word}")
    expect(page.locator(".search-summary")).to_contain_text("Search finished")
    assert page.locator(f'ul.search a[href*="{wanted}"]').count() > 0
    page.wait_for_load_state("networkidle")
    assert page.locator("ul.search p.context").count() > 0
    assert not re.search(r"\\[(\[a-z]", page.locator("ul.search").inner_text())


def test_a_formula_as_plain_text():
    tex = r"\(\delta_\mathrm{m} = \frac{t_\mathrm{gas}}{\Lambda} \langle J_\perp^2 \rangle\)"
    assert plain(tex) == "δ_m = (t_gas)/(Λ) ⟨ J_⊥^2 ⟩"


@given(st.integers(1, 8), st.floats(0.1, 9), st.floats(1, 3000))
def test_a_recording_keeps_to_its_budget_and_has_the_ends_and_the_named_values(count, value, most):
    made = [slider("x", 0, 10, 3, 0.05), log_slider("y", 0.03, 700, 1), menu("z", "abc")]
    controls = [describe(made[n % 3]) for n in range(count)]
    named = [[value]] + [[]] * (count - 1)
    start, smallest = book_stops.start_of(controls), book_stops.choose(controls, named, 0)
    plan = book_stops.choose(controls, named, most)
    assert len(plan) <= max(most, len(smallest))
    for x in (0, 10, book_stops.rounded(value)):
        assert (x, *start[1:]) in plan
    if count > 1:
        assert {(3, 0.03, *start[2:]), (3, 700, *start[2:])} <= plan


def test_a_fault_is_named_and_leaves_the_last_book_alone(tmp_path):
    root, site = tmp_path / "project", tmp_path / "site"
    shutil.copytree(ROOT / "book", root / "book")
    widget = {"application/vnd.jupyter.widget-view+json": {"model_id": "0"}, "text/plain": "VBox()"}
    cells = [
        new_markdown_cell("# A lesson"),
        new_markdown_cell("See [this](../docs/api.md#no-such-heading)."),
        new_code_cell("box", outputs=[new_output("display_data", widget)]),
    ]
    files = {
        "project/README.md": "# Overview",
        "project/docs/api.md": "# Names",
        "project/notebooks/00_a.ipynb": json.dumps(new_notebook(cells=cells)),
        "site/.dgkit-book": "",
        "site/index.html": "the last book",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    done = build(root, site)
    assert done.returncode == 1
    assert "00_a.ipynb, cell 2: WARNING: local id not found" in done.stderr
    assert "00_a.ipynb, cell 3: WARNING: No mime type" in done.stderr
    assert (site / "index.html").read_text("utf-8") == "the last book"


def test_a_folder_of_other_things_is_never_replaced(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine", encoding="utf-8")
    assert "Name another folder" in build(ROOT, tmp_path).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]
