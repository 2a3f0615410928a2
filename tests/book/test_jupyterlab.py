"""Sliders, playgrounds and uploads in a real JupyterLab, as on Binder."""

import ast
import os
import secrets
import socket
import subprocess
import symtable
import sys
import time

import nbformat
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tools.execute import ROOT, notebooks

PATIENCE_MS = 300_000


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """The server's folder and address."""
    tmp_path = tmp_path_factory.mktemp("lab")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    token = secrets.token_hex()
    options = [
        *(
            "--no-browser",
            "--allow-root",
            "--ip=127.0.0.1",
            f"--port={port}",
            "--expose-app-in-browser",
        ),
        *(f"--IdentityProvider.token={token}", f"--ServerApp.root_dir={tmp_path}"),
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    # Draw every cell, not only those in view.
    settings = tmp_path / "config/lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    folders = {
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_RUNTIME_DIR": "run",
        "JUPYTER_DATA_DIR": "data",
    }
    environment = os.environ | {name: str(tmp_path / path) for name, path in folders.items()}
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options], env=environment
    ) as server:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield tmp_path, f"http://127.0.0.1:{port}/lab?token={token}"
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def page(offline_page, lab):
    """JupyterLab is slow to load, so the tests share it. Each has its own notebook and kernel."""
    with offline_page([]) as page:
        page.goto(lab[1])
        page.wait_for_function("Boolean(window.jupyterapp)")
        page.evaluate("async () => { await jupyterapp.restored }")
        yield page


OPEN = """async (path) => {
  window.panel = await jupyterapp.commands.execute("docmanager:open", { path });
  await panel.context.ready;
}"""
READY = """jupyterapp.shell.currentWidget === panel
  && panel.sessionContext.session?.kernel?.status === 'idle'"""
CLOSE = "async () => { await panel.sessionContext.shutdown(); panel.dispose() }"


@pytest.fixture
def run(page, lab, request):
    """Open cells as a notebook and run them all."""
    name = f"{secrets.token_hex(4)}.ipynb"
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}

    def run_cells(cells):
        expect(page.locator(".jp-Notebook")).to_have_count(0)
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), lab[0] / name)
        page.evaluate(OPEN, name)
        request.addfinalizer(lambda: page.evaluate(CLOSE))
        page.wait_for_function(READY, polling=50)
        ran = page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        assert ran, page.locator("[data-mime-type$=stderr]").all_inner_texts()

    return run_cells


def names(statements):
    """The global names that statements bind or change, and those that they need from before."""
    bound, needed = set(), set()
    for statement in statements:
        table = symtable.symtable(ast.unparse(statement), "cell", "exec")
        symbols, scopes = table.get_symbols(), table.get_children()
        used = {symbol.get_name() for symbol in symbols if symbol.is_referenced()}
        for scope in scopes:
            scopes += scope.get_children()
            used |= {symbol.get_name() for symbol in scope.get_symbols() if symbol.is_global()}
        own = {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}
        if not isinstance(statement, ast.Assign | ast.AugAssign):
            used -= own  # a loop's variables
        needed |= used - bound
        bound |= own
    return bound, needed


def playground_cells(path):
    """The set-up, the playground, and other cells as far as it needs them. nbval runs the rest."""
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    (last,) = (index for index, cell in enumerate(cells) if "display.playground(" in cell.source)
    kept, wanted = [cells[last]], names(ast.parse(cells[last].source).body)[1]
    for cell in reversed(cells[1:last]):
        statements = ast.parse(cell.source).body
        for count in range(len(statements) + 1):
            bound, needed = names(statements[:count])
            if not names(statements[count:])[0] & (wanted | needed):
                break
        if count:
            source = "\n".join(cell.source.splitlines()[: statements[count - 1].end_lineno])
            kept.insert(0, nbformat.v4.new_code_cell(source, metadata=cell.metadata))
            wanted = wanted - bound | needed
    return [cells[0], *kept]


def new_picture_after(box, action):
    picture = box.locator("img")
    source = picture.get_attribute("src")
    action()
    expect(picture).not_to_have_attribute("src", source, timeout=PATIENCE_MS)


def move_first_control(box):
    control = box.locator("[role=slider], select").first
    if control.get_attribute("role") == "slider":
        at_start = float(control.get_attribute("aria-valuenow")) == 0
        control.press("ArrowRight" if at_start else "ArrowLeft")
    else:
        control.select_option(index=int(control.evaluate("menu => menu.selectedIndex == 0")))


def test_a_chapter_runs_and_its_live_slider_moves(page, run):
    run(nbformat.read(ROOT / "book/primer.ipynb", as_version=4).cells)
    page.locator(".jp-MarkdownOutput mjx-container").first.wait_for()
    slider = page.locator(".widget-vbox:has(.widget-slider)").first
    before = slider.locator("img").screenshot()
    new_picture_after(slider, lambda: move_first_control(slider))
    assert slider.locator("img").screenshot() != before


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_a_playground_recomputes_and_shows_its_call(page, run, path):
    run(playground_cells(path))
    box = page.locator(".live-playground")
    call = box.locator("code")
    expect(call).to_contain_text("seed=0)", timeout=PATIENCE_MS)
    new_picture_after(box, box.get_by_role("button", name="New seed").click)
    expect(call).to_contain_text("seed=1)", timeout=PATIENCE_MS)
    before = call.inner_text()
    new_picture_after(box, lambda: move_first_control(box))
    expect(call).not_to_have_text(before, timeout=PATIENCE_MS)
    assert box.locator("[role=slider], select").count() >= 3

    box.locator("input[type=number]").fill("-1")
    box.locator("input[type=number]").press("Enter")
    expect(box.get_by_role("alert")).to_contain_text("No new picture", timeout=PATIENCE_MS)
    assert "Traceback" not in page.locator(".jp-Notebook").inner_text()


def test_an_uploaded_pair_gets_its_figure(page, run, tmp_path):
    notebook = nbformat.read(ROOT / "book/beyond/your_images.ipynb", as_version=4)
    last = next(n for n, cell in enumerate(notebook.cells) if "display.uploader(" in cell.source)
    scene = np.random.default_rng(0).integers(0, 256, (84, 126), np.uint8)
    eyes = {"Left eye": scene[4:, :120], "Right eye": scene[:80, 6:]}

    run(notebook.cells[: last + 1])
    form = page.locator(".widget-vbox:has(.widget-upload)")
    for label, eye in eyes.items():
        Image.fromarray(eye).save(tmp_path / f"{label}.png")
        with page.expect_file_chooser() as chooser:
            form.get_by_role("button", name=label).click()
        chooser.value.set_files(tmp_path / f"{label}.png")
        form.get_by_text(f"{label}.png").wait_for()
    form.get_by_role("button", name="Run").click()
    form.get_by_text("Corrected a vertical misalignment of 4.0 px").wait_for()
    page.wait_for_function("document.querySelector('img.widget-image').naturalWidth > 800")
    assert form.locator("img").is_visible()
