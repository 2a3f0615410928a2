"""What every saved notebook must satisfy, and that nbval would notice a change in one."""

import re
import subprocess
import sys

import nbformat
import pytest

from stereolib.display._claim_tables import headlines_html
from stereolib.display.claims import MIME
from tools import ledger
from tools.execute import ROOT, notebooks, stated_seconds
from tools.refresh import refresh


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_a_notebook_is_saved_whole_and_reads_as_plain_markdown(path):
    notebook = nbformat.read(path, as_version=4)
    assert "widgets" not in notebook.metadata
    assert stated_seconds(path) > 0
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            assert not re.search(r"\{[a-z:]+\}`|```\{|\$\$ *\(", cell.source)
            continue
        # nbval never compares a cell that was saved without being run.
        assert cell.execution_count is not None
        assert not re.search("nbval", f"{cell.source} {cell.metadata.get('tags')}", re.IGNORECASE)
        assert "execution" not in cell.metadata
        assert all(output.get("name") != "stderr" for output in cell.outputs)


def test_only_two_figures_have_rows_that_nbval_skips():
    skipping = {
        tag
        for path in notebooks()
        for cell in nbformat.read(path, as_version=4).cells
        for tag in cell.metadata.get("tags", [])
        if tag.startswith("fig-") and "unsteady" in cell.source
    }
    assert skipping == {"fig-gray1998-contest", "fig-gray1998-readings"}


CELL = """
from stereolib import display
from stereolib.core.sweep import sweep
claims = display.Claims("demo")
(measured,) = sweep(abs, [0.200], progress="working")
claims.number("Error", 1, published=0.2, measured=measured, precision=0.05, digits=3)
claims.show()
"""


def test_nbval_fails_when_a_result_changes(tmp_path):
    path = tmp_path / "demo.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)]), path)
    refresh(path)

    def nbval():
        command = [sys.executable, "-m", "pytest", "--nbval", "-c", "pyproject.toml", path]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)

    assert nbval().returncode == 0
    notebook = nbformat.read(path, as_version=4)
    assert notebook.cells[0].outputs[-1].data[MIME]["rows"][0]["verdict"] == "reproduced"
    notebook.cells[0].source = CELL.replace("0.200", "0.201")
    nbformat.write(notebook, path)
    result = nbval()
    assert result.returncode == 1
    assert "Cell outputs differ" in result.stdout


def test_the_readme_gives_the_headlines_as_the_chapters_do():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert readme == ledger.with_headlines(readme), "run python -m tools.ledger"
    for chapter in ledger.papers():
        for headline, row in ledger.headlines(chapter):
            assert f"| {headline} | {row['verdict']} |" in readme


@pytest.mark.parametrize("chapter", ledger.papers())
def test_a_chapter_opens_with_the_verdicts_that_it_ends_with(chapter):
    cells = nbformat.read(ROOT / f"book/papers/{chapter}.ipynb", as_version=4).cells
    data = ledger.claims_data(cells)
    opening = next(output for cell in cells for output in cell.get("outputs", []))
    assert len(data["headlines"]) >= 3
    assert opening.data["text/html"] == headlines_html(data["headlines"], data["rows"])
    assert ledger.named_output(f"fig-{chapter}-readings")


@pytest.mark.parametrize("chapter", ledger.papers())
def test_controls_fail_and_what_differs_has_a_cause(chapter):
    for row in ledger.claims(chapter):
        if row["headline"] and row["verdict"] != "cannot be tested":
            assert row["control"].endswith("(fails)"), row
        if row["verdict"] == "differs":
            assert "likeliest cause" in row["note"], row
        if row["verdict"] == "reproduced with a stated change":
            assert "after the change" in row["measured"], row


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_a_cell_is_short_and_has_one_job(path):
    cells = nbformat.read(path, as_version=4).cells
    for cell in (cell for cell in cells if cell.cell_type == "code"):
        judges = re.search(r"claims\.(check|number|statement|untestable|reread)\(", cell.source)
        draws = re.search(r"display\.(show|slider|playground)\(", cell.source)
        assert not (judges and draws), cell.source
        assert len(cell.source.splitlines()) <= 60, cell.source
        if judges or draws:
            assert cell.metadata.get("jupyter") == {"source_hidden": True}, cell.source
