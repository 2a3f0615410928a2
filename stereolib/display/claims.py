"""A paper's claims, each beside our measurement, with a verdict that the run computes."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stereolib.core import _checks
from stereolib.core._checks import Array
from stereolib.display import _claim_tables, _readings, output
from stereolib.display._verdicts import Claim, Outcome

MIME = "application/vnd.stereolib.claims+json"


def _fixed(value: float, digits: int) -> str:
    # Adding zero turns -0.0, whose sign is rounding noise, into 0.0.
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−").replace("inf", "∞")


def _samples(measured: ArrayLike) -> Array:
    samples = _checks.real_array("measured", measured).ravel()
    if samples.size == 0:
        raise ValueError("measured is empty; give a number, or one for each seed")
    return samples


def _spread(samples: Array) -> float:
    return float(samples.std(ddof=1)) if samples.size > 1 and np.isfinite(samples).all() else 0.0


def mean_and_spread(measured: ArrayLike, digits: int = 2) -> str:
    """Write one number, or the mean ± standard deviation of several.

    Example:
        >>> mean_and_spread([1.0, 2.0, 3.0], digits=1)
        '2.0 ± 1.0'
    """
    samples = _samples(measured)
    mean = _fixed(float(samples.mean()), digits)
    return f"{mean} ± {_fixed(_spread(samples), digits)}" if samples.size > 1 else mean


class Claims:
    """Collects a chapter's claims, and shows them as tables.

    Args:
        chapter: The chapter's name, as in its figures' names.
        headlines: The paper's few main claims. Each takes the worst verdict of its rows.

    Example:
        >>> claims = Claims("li2015", ["Both planes are found"])
        >>> claims.check(
        ...     "Most positions have two values", 4, published="98%", criterion="over 90%",
        ...     judge=lambda share: (f"{share:.0%}", share > 0.9), measured=0.7,
        ...     readings={"wider pooling": 0.99}, control=("one plane", 0.01), headline=1,
        ... )
        >>> claims.rows[0]["verdict"], claims.rows[0]["measured"]
        ('reproduced with a stated change', '70%; after the change, 99%')
    """

    def __init__(self, chapter: str, headlines: Sequence[str] = ()) -> None:
        if isinstance(headlines, str):
            raise ValueError("headlines must be a list of sentences, not one string")
        self.chapter = chapter
        self._headlines = list(headlines)
        self._claims: dict[tuple[str, str, str], Claim] = {}
        self._opening: Any = None

    @property
    def rows(self) -> list[dict[str, str]]:
        """The claims so far, as text, in the order of their figures."""
        return [claim.row(self.chapter) for claim in self._in_order()]

    def check(
        self,
        claim: str,
        figure: int | str | None,
        *,
        published: str,
        criterion: str,
        judge: Callable[[Any], tuple[str, bool | np.bool_]],
        measured: Any,
        readings: Mapping[str, Any] | None = None,
        control: tuple[str, Any] | None = None,
        headline: int | None = None,
        cause: str = "",
        inconclusive: str = "",
    ) -> None:
        """Put the main reading, other readings and a control through one criterion.

        Args:
            claim: What the paper says.
            figure: The paper's figure number, the name of a figure or table on the page
                (``"table-gray1998-2"``), or None.
            published: The paper's value or words.
            criterion: What ``judge`` asks, in words.
            judge: Takes a result, and returns its description and whether it meets the criterion.
            measured: The result under the chapter's main reading.
            readings: Results under other readings, by name. If the main reading fails, the first
                of these that holds becomes the stated change.
            control: A name and a result that must fail, or the verdict is inconclusive.
            headline: The number, from 1, of the headline that this tests. It needs a control.
            cause: The likeliest cause, shown if the claim differs.
            inconclusive: Why the test decides nothing, such as that other seeds flip it.
        """
        if headline is not None and control is None:
            raise ValueError(f"{claim!r} tests a headline, so it needs a control that should fail")
        record = self._new(claim, figure, published, criterion, headline)
        record.judge, record.cause, record.inconclusive = judge, cause, inconclusive
        record.main = record.outcome(measured)
        if control is not None:
            record.control = control[0], record.outcome(control[1])
        record.reread(readings or {})
        self._keep(record)

    def number(
        self,
        claim: str,
        figure: int | str | None,
        *,
        published: float,
        measured: ArrayLike,
        precision: float,
        unit: str = "",
        digits: int = 2,
        change: str = "",
        marginal: bool = False,
        **context: Any,
    ) -> None:
        """Compare a published number with ours, or with our mean over seeds.

        The tolerance is the paper's ``precision`` (half its last digit, unless it says "about")
        plus two standard deviations over seeds, since the paper's number is one draw. It is
        two-sided: a result much better than the paper's also differs. ``context`` holds `check`'s
        optional arguments; each reading and control has the tolerance of its own spread.
        ``change`` and ``marginal`` are as in `statement`.
        """
        _checks.finite(published=published)
        _checks.between(0, math.inf, precision=precision)

        def judge(values: ArrayLike) -> tuple[str, bool]:
            samples = _samples(values)
            close = abs(samples.mean() - published) <= precision + 2 * _spread(samples)
            return mean_and_spread(samples, digits) + unit, close

        tolerance = precision + 2 * _spread(_samples(measured))
        places = max(digits, -math.floor(math.log10(tolerance))) if tolerance else digits
        text = f"{published:g}{unit}".replace("-", "−")
        rule = f"±{_fixed(tolerance, places)}{unit}"
        self.check(
            claim, figure, published=text, criterion=rule, judge=judge, measured=measured, **context
        )
        record = self._claims[self._anchor(figure), claim, text]
        record.change, record.marginal = change, marginal

    def statement(
        self,
        claim: str,
        figure: int | str | None,
        *,
        published: str,
        measured: str,
        criterion: str,
        holds: bool | np.bool_,
        change: str = "",
        marginal: bool = False,
        cause: str = "",
        inconclusive: str = "",
    ) -> None:
        """Record a claim with one result. ``holds`` is the computed outcome of ``criterion``.

        ``change`` names a departure from the paper under which it was measured, and ``marginal``
        notes that it depends on the seed. The book's chapters use `check`'s ``readings`` and
        ``inconclusive`` for these, which give both values and change the verdict.
        """
        record = self._new(claim, figure, published, criterion, None)
        record.main = Outcome(measured, holds)
        record.change, record.marginal = change, marginal
        record.cause, record.inconclusive = cause, inconclusive
        self._keep(record)

    def untestable(
        self,
        claim: str,
        figure: int | str | None,
        *,
        published: str,
        reason: str,
        headline: int | None = None,
    ) -> None:
        """Record a claim that cannot be tested, and what is missing."""
        record = self._new(claim, figure, published, "", headline)
        record.cause = reason
        self._keep(record)

    def reread(self, claim: str, readings: Mapping[str, Any]) -> None:
        """Add readings to the earlier `check` or `number` whose text starts with ``claim``."""
        found = [c for c in self._claims.values() if c.text.startswith(claim) and c.judge]
        if len(found) != 1:
            raise ValueError(f"{claim!r} must start one checked claim, but starts {len(found)}")
        found[0].reread(readings)

    def show_headlines(self) -> None:
        """Keep a place for the headlines' table, which `show` fills when all claims are in."""
        self._opening = output.emit({"text/html": _claim_tables.WAITING}, display_id=True)

    def show_readings(self, *, caption: str, unsteady: Sequence[str] = ()) -> None:
        """Show where each headline's tests hold: under each reading, and for their controls.

        The ``unsteady`` readings depend on the processor. They are tinted, and nbval skips them.
        """
        tests = [claim for claim in self._in_order() if claim.headline and claim.main]
        if not tests:
            raise ValueError("no claim tests a headline yet; give check a headline")
        tried = tuple(dict.fromkeys(name for test in tests for name in test.readings))
        for reading in unsteady:
            _checks.one_of(tried, unsteady=reading)
        figure, alt = _readings.draw(tests, unsteady)
        name, title = f"fig-{self.chapter}-readings", "The headlines under each reading"
        output.show(figure, name, title, caption=caption, alt=alt)

    def show(self) -> None:
        """Show every claim. The output carries the rows as data too, for the book's ledger."""
        rows = self.rows
        summary = _claim_tables.headlines_html(self._headlines, rows)
        if self._opening is not None:
            self._opening.update({"text/html": summary}, raw=True)
        table = _claim_tables.claims_html(rows, folded=bool(self._headlines))
        data = {"version": 2, "headlines": self._headlines, "rows": rows}
        output.emit({"text/html": table, MIME: data})

    def _anchor(self, figure: int | str | None) -> str:
        numbered = isinstance(figure, int | np.integer)
        return f"fig-{self.chapter}-{figure}" if numbered else str(figure or "")

    def _new(
        self, text: str, figure: int | str | None, published: str, rule: str, headline: int | None
    ) -> Claim:
        count = len(self._headlines)
        if headline is not None and headline not in range(1, count + 1):
            raise ValueError(f"headline must number one of the {count} given, not {headline!r}")
        return Claim(text, self._anchor(figure), published, rule, int(headline or 0))

    def _keep(self, claim: Claim) -> None:
        # Keyed, so that running a cell again replaces its rows.
        self._claims[claim.anchor, claim.text, claim.published] = claim

    def _in_order(self) -> list[Claim]:
        def place(claim: Claim) -> tuple[bool, str, int]:
            kind, _, number = claim.figure.partition(" ")
            return not number, kind, int(number or 0)

        return sorted(self._claims.values(), key=place)
