"""Where a drawn figure's panels and words lie, so that validation can see past its fonts."""

import json
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis, Tick
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox


def _layout(figure: Figure) -> dict[str, Any]:
    def edges(box: Bbox) -> list[float]:
        top, bottom = figure.bbox.height - box.y1, figure.bbox.height - box.y0
        return [round(float(edge), 1) for edge in (box.x0, top, box.x1, bottom)]

    artists = figure.findobj()  # once, since each search places every tick afresh
    panels = [ax for ax in artists if isinstance(ax, Axes) and ax.get_visible()]
    texts = [t for t in artists if isinstance(t, Text) and t.get_visible() and t.get_text()]
    # Which ticks are labelled depends on the fonts, so the limits stand in for them.
    ticks = {id(part) for t in artists if isinstance(t, Tick) for part in t.get_children()}
    ticks |= {id(axis.get_offset_text()) for axis in artists if isinstance(axis, Axis)}
    boxes = [ax.get_window_extent() for ax in panels]
    # Text's own method leaves out an annotation's arrow.
    covers = [Text.get_window_extent(text) for text in texts]
    covers += [legend.get_window_extent() for legend in artists if isinstance(legend, Legend)]
    covers += [a.get_window_extent() for a in artists if a.get_gid() == "unsteady"]
    return {
        "panels": [edges(box) for box in boxes],
        "limits": [[float(f"{v:.4g}") for v in (*ax.get_xlim(), *ax.get_ylim())] for ax in panels],
        "covers": [edges(cover) for cover in covers if cover.count_overlaps(boxes)],
        "words": [text.get_text() for text in texts if id(text) not in ticks],
    }


def layout_of(figure: Figure) -> str:
    """One line of JSON, since a notebook would give each number a line of its own."""
    return json.dumps(_layout(figure), separators=(",", ":"), ensure_ascii=False)
