"""Validation notices a figure that changes in substance, and no other change."""

import base64
import io
import os
import subprocess
import sys
from dataclasses import replace

import matplotlib as mpl
import nbformat
import numpy as np
import pytest
from PIL import Image, ImageOps

from stereolib import display
from stereolib.display import output
from stereolib.display.style import STYLE
from tools import pictures
from tools.execute import ROOT
from tools.refresh import refresh


@pytest.fixture
def picture(monkeypatch):
    def draw(change=lambda curves, dots, ramp: None, style=None, noise=0.0):
        outputs = []
        monkeypatch.setattr(
            output, "emit", lambda data, meta=None: outputs.append({"data": data, "metadata": meta})
        )
        rng, x = np.random.default_rng(0), np.linspace(0, 6, 200)
        with mpl.rc_context(STYLE | (style or {})):
            figure, (curves, dots, ramp) = display.panels(1, 3, 2.8)
            curves.plot(x, np.sin(x) + noise * rng.normal(size=200), label="sine")
            curves.plot(x, np.cos(x) / 2, "--", label="cosine")
            curves.plot(x, x / 9, color="0.7", lw=0.8)
            curves.plot(x[::40], x[::40] / 12 - 0.9, "o")
            curves.set(xlabel="Disparity (px)", ylabel="Response", ylim=(-1.2, 1.2))
            curves.legend(loc="upper right")
            display.draw_image(dots, rng.integers(2, size=(160, 160)), "Dots")
            display.draw_disparity(ramp, np.outer(x, x), (0, 36), "A map")
            change(curves, dots, ramp)
            display.show(figure, "fig-demo-1", "Demo", caption="", alt="A demo")
        (found,) = pictures.pictures_in(outputs)
        return found

    return draw


def edit_line(index, edit):
    return lambda curves, *_: curves.lines[index].set_ydata(edit(curves.lines[index].get_ydata()))


def edit_image(panel, edit):
    return lambda *axes: axes[panel].images[0].set_data(edit(axes[panel].images[0].get_array()))


def rescale(curves, *_):
    for line in curves.lines:
        line.set_ydata(2 * line.get_ydata())
    curves.set_ylim(-2.4, 2.4)


FAULTS = {
    "curve mirrored": edit_line(0, np.flip),
    "curve moved by 3% of its axis": edit_line(0, lambda y: y + 0.072),
    "markers moved": edit_line(3, lambda y: y + 0.1),
    "dashed curve dropped": lambda curves, *_: curves.lines[1].remove(),
    "faint curve dropped": lambda curves, *_: curves.lines[2].remove(),
    "curve recoloured": lambda curves, *_: curves.lines[0].set_color(display.COLORS["red"]),
    "values doubled, with their axis": rescale,
    "label changed": lambda curves, *_: curves.set_xlabel("Disparity (deg)"),
    "dots mirrored": edit_image(1, np.fliplr),
    "map mirrored": edit_image(2, np.fliplr),
    "map raised by a tenth": edit_image(2, lambda values: values + 3.6),
    "map blank": edit_image(2, lambda values: np.nan * values),
    "panel dropped": lambda curves, dots, ramp: ramp.remove(),
}
STYLES = {
    "serif": {"font.family": "DejaVu Serif", "text.hinting": "none"},
    "narrow": {"font.family": "STIXGeneral"},
    "larger type": {"font.size": 10, "xtick.labelsize": 9, "ytick.labelsize": 9},
    "no antialiasing": {f"{part}.antialiased": False for part in ("lines", "text", "patch")},
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_change_in_substance_is_noticed(picture, fault):
    assert pictures.difference(picture(), picture(FAULTS[fault]))


@pytest.mark.parametrize("fault", ["curve mirrored", "dashed curve dropped", "dots mirrored"])
def test_other_fonts_do_not_hide_it(picture, fault):
    assert pictures.difference(picture(), picture(FAULTS[fault], STYLES["larger type"]))


@pytest.mark.parametrize("style", STYLES)
def test_fonts_and_antialiasing_are_not(picture, style):
    saved, fresh = picture(), picture(style=STYLES[style])
    assert saved.data != fresh.data
    assert pictures.difference(saved, fresh) == ""


def test_only_what_lies_in_an_unsteady_band_is_passed_over(picture):
    def marked(y):
        def change(curves, *_):
            curves.axhspan(-1.2, -0.6, color="0.9", gid="unsteady")
            curves.plot([2, 3], [y, y], "ks", ms=8)

        return picture(change)

    assert pictures.difference(marked(-0.75), marked(-1.05)) == ""
    assert pictures.difference(marked(-0.75), marked(-0.3))


def test_rounding_and_compression_are_not(picture):
    saved, fresh = picture(), picture(noise=1e-3)
    lossy = replace(fresh, data=output.encode(fresh.image, "WEBP", quality=80))
    assert pictures.difference(saved, lossy) == ""


CELLS = """
import numpy as np
from stereolib import display
def draw(slope):
    figure, ax = display.panels()
    ax.plot(slope * np.arange(5) ** 2)
    ax.set_ylim(-50, 50)
    return figure
display.show(draw(1), "fig-demo-curve", "A curve", caption="", alt="A curve")
---
display.slider(draw, [1, 2, 3], "Slope", alt="A curve")
---
display.slider(draw, [1, 2], "Unchanged", alt="A curve")
"""


def test_nbval_names_the_changed_pictures_from_any_folder(tmp_path):
    path = tmp_path / "demo.ipynb"
    cells = map(nbformat.v4.new_code_cell, CELLS.split("---"))
    nbformat.write(nbformat.v4.new_notebook(cells=list(cells)), path)
    refresh(path)
    notebook = nbformat.read(path, as_version=4)
    figure, slider, unchanged = notebook.cells
    data = figure.outputs[1].data
    mirrored = ImageOps.mirror(Image.open(io.BytesIO(base64.b64decode(data["image/png"]))))
    data["image/png"] = base64.b64encode(output.encode(mirrored, "PNG")).decode()
    slider.source = slider.source.replace("draw,", "lambda s: draw(-s if s == 3 else s),")
    unchanged.source = f"import matplotlib\nmatplotlib.rc('font', family='serif'){unchanged.source}"
    nbformat.write(notebook, path)

    command = [sys.executable, "-m", "pytest", "--nbval", "-c", ROOT / "pyproject.toml", path]
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    result = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
    )
    assert "2 failed, 1 passed" in result.stdout, result.stdout
    for name, file in ("fig-demo-curve:", "0-fig-demo-curve"), ("Slope, frame 2:", "1-slider*2"):
        assert name in result.stdout
        (both,) = (ROOT / "_build/changed-pictures").glob(f"demo-{file}.png")
        assert str(both) in result.stdout
        with Image.open(both) as image:
            assert image.width > 2 * mirrored.width
        both.unlink()
