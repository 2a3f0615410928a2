"""One picture of where a paper's headlines hold: their tests against the readings tried."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from stereolib.display._verdicts import Claim, Outcome
from stereolib.display.plots import panels
from stereolib.display.style import COLORS

_MAIN, _CONTROL = "Main reading", "Control, which should fail"
_MARKS: dict[str, dict[str, Any]] = {
    "passes": {"marker": "o", "color": COLORS["green"], "ms": 9},
    "fails": {"marker": "X", "color": COLORS["red"], "ms": 9},
    "inconclusive": {"marker": "o", "color": COLORS["grey"], "mfc": "white", "ms": 8},
    "not tried": {"marker": "_", "color": "0.7", "ms": 5},
}


def _mark(test: Claim, reading: str) -> str:
    outcomes: dict[str, Outcome | None] = {_MAIN: test.main, **test.readings}
    outcome = test.control[1] if reading == _CONTROL and test.control else outcomes.get(reading)
    if outcome is None:
        return "not tried"
    if reading == _MAIN and test.inconclusive:
        return "inconclusive"
    return "passes" if outcome.holds else "fails"


def draw(tests: Sequence[Claim], unsteady: Sequence[str]) -> tuple[Figure, str]:
    """The picture, with a column for each test, and its alt text."""
    tests = sorted(tests, key=lambda test: test.headline)
    numbers = [test.headline for test in tests]
    readings = [_MAIN, *dict.fromkeys(name for test in tests for name in test.readings), _CONTROL]
    names = [
        f"{number}{'abcdefghijklmnopqrstuvwxyz'[numbers[:i].count(number)]}"
        if numbers.count(number) > 1
        else str(number)
        for i, number in enumerate(numbers)
    ]
    key = [
        textwrap.fill(f"{name:<4}{test.text}", 125, subsequent_indent=" " * 6)
        for name, test in zip(names, tests, strict=True)
    ]
    grid_in, key_in = 0.3 * len(readings), 0.165 * "\n".join(key).count("\n") + 0.2
    figure, ax = panels(height_in=grid_in + key_in + 0.85)

    marks = [[_mark(test, reading) for test in tests] for reading in readings]
    for meaning, style in _MARKS.items():
        places = [(x, y) for y, row in enumerate(marks) for x, m in enumerate(row) if m == meaning]
        if places:
            ax.plot(*zip(*places, strict=True), ls="", label=meaning, **style)
    for x, number in enumerate(numbers):
        if sorted(set(numbers)).index(number) % 2 == 0:
            ax.axvspan(x - 0.5, x + 0.5, color="0.95", lw=0)
    for at in map(readings.index, unsteady):
        ax.axhspan(at - 0.5, at + 0.5, color=COLORS["orange"], alpha=0.12, lw=0, gid="unsteady")
    for y in 0.5, len(readings) - 1.5:
        ax.axhline(y, color="0.6", lw=0.7)
    ax.set(xlim=(-0.5, len(tests) - 0.5), ylim=(len(readings) - 0.5, -0.5))
    ax.set_xticks(range(len(tests)), names, weight="bold")
    ax.set_yticks(range(len(readings)), [textwrap.fill(name, 52) for name in readings])
    ax.get_yticklabels()[0].set_fontweight("bold")
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    figure.legend(loc="outside upper right", ncols=4)
    figure.supxlabel("\n".join(key), x=0.01, ha="left", ma="left", size=8, linespacing=1.45)

    told = (
        f"{name}: {row.count('passes')} pass, {row.count('fails')} fail."
        for name, row in zip(readings, marks, strict=True)
    )
    return figure, f"A grid of {len(tests)} tests against the readings. {' '.join(told)}"
