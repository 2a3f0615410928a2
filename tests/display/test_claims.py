import numpy as np
import pytest

from stereolib import display
from stereolib.display import _claim_tables, _readings


def verdict(**options):
    claims = display.Claims("li2015")
    claims.number("claim", 4, **{"published": 1.0, "precision": 0.05} | options)
    return claims.rows[0]["verdict"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"measured": 1.04}, "reproduced"),
        ({"measured": 1.06}, "differs"),
        ({"measured": 0.5}, "differs"),
        ({"measured": [1.1, 1.2, 1.3]}, "reproduced"),
        ({"measured": [1.2, 1.3, 1.4]}, "differs"),
        ({"measured": [1.0, np.inf]}, "differs"),
        ({"measured": np.nan}, "differs"),
        ({"measured": 1.0, "change": "wider"}, "reproduced with a stated change"),
        ({"measured": 2.0, "change": "wider"}, "differs"),
    ],
)
def test_the_verdict_follows_from_the_numbers(options, expected):
    assert verdict(**options) == expected


def test_a_verdict_cannot_be_given_as_text():
    with pytest.raises(ValueError, match="holds"):
        display.Claims("x").statement("c", 1, published="", measured="", criterion="", holds="no")


def test_claims_are_ordered_by_figure_and_replaced_when_rerun():
    claims = display.Claims("gray1998")
    for figure in None, "table-gray1998-2", 10, 2, 2:
        claims.untestable("claim", figure, published="1", reason="no data")
    assert [row["figure"] for row in claims.rows] == ["Fig. 2", "Fig. 10", "Table 2", "Text"]


def test_rounding_noise_does_not_show_as_a_sign():
    assert display.mean_and_spread(-1e-9) == "0.00"


@pytest.mark.parametrize("marginal", [True, np.True_])
def test_a_marginal_verdict_says_so(marginal):
    claims = display.Claims("demo")
    claims.number("Error", 1, published=1, measured=1, precision=0.1, marginal=marginal)
    assert claims.rows[0]["note"] == "marginal: depends on the seed"


def checked(claims=None, claim="Most are right", **options):
    claims = claims or display.Claims("demo", ["It works"])
    claims.check(
        claim,
        1,
        published="98%",
        criterion="over 90%",
        judge=lambda share: (f"{share:.0%}", share > 0.9),
        **options,
    )
    return claims


@pytest.mark.parametrize(
    ("options", "expected", "note"),
    [
        ({"measured": 1, "readings": {"a": 0}}, "reproduced", ""),
        (
            {"measured": 0, "readings": {"a": 0, "b": 1, "c": 1}},
            "reproduced with a stated change",
            "b",
        ),
        ({"measured": 0, "readings": {"a": 0}, "cause": "x"}, "differs", "likeliest cause: x"),
        ({"measured": 1, "cause": "x", "control": ("blur", 0)}, "reproduced", ""),
        ({"measured": 1, "control": ("blur", 1)}, "inconclusive", "the control passes too"),
        ({"measured": 0, "control": ("blur", 1)}, "differs", ""),
        ({"measured": 0, "inconclusive": "seeds flip it"}, "inconclusive", "seeds flip it"),
        ({"measured": 1, "inconclusive": "seeds flip it"}, "inconclusive", "seeds flip it"),
    ],
)
def test_one_criterion_decides_readings_and_controls(options, expected, note):
    (row,) = checked(**options).rows
    assert (row["verdict"], row["note"], row["headline"]) == (expected, note, "")


def test_a_later_reading_can_become_the_stated_change():
    claims = checked(measured=0.7, readings={"narrow": 0.5})
    claims.reread("Most", {"wide": 0.99})
    (row,) = claims.rows
    assert row["measured"] == "70%; after the change, 99%"
    assert row["readings"] == "narrow: 50% (fails) | wide: 99% (passes)"
    with pytest.raises(ValueError, match="starts 0"):
        claims.reread("Few", {"wide": 1})


def test_a_number_judges_each_reading_by_its_own_spread():
    assert verdict(measured=[0, 0.01], readings={"noisy": [1.1, 1.3]}).endswith("stated change")
    assert verdict(measured=[5, 7], readings={"steady": [1.1, 1.11]}) == "differs"


def test_a_headline_takes_its_worst_row_that_could_be_tested():
    control = {"control": ("a constant", 0), "headline": 1}
    claims = checked(measured=1, **control)
    claims.untestable("People agree", None, published="", reason="no data", headline=1)
    assert ">reproduced<" in _claim_tables.headlines_html(["It works"], claims.rows)
    checked(claims, "Errors <are> rare", measured=0.2, **control)
    table = _claim_tables.headlines_html(["It works"], claims.rows)
    assert ">differs<" in table
    assert "Errors &lt;are&gt; rare: 20%" in table
    assert [row["headline"] for row in claims.rows] == ["1"] * 3


def test_a_headline_never_shows_the_papers_value_as_ours():
    claims = display.Claims("demo", ["It works"])
    claims.untestable("People agree", None, published="r = 0.9", reason="no data", headline=1)
    table = _claim_tables.headlines_html(["It works"], claims.rows)
    assert "People agree: the paper reports r = 0.9." in table


def test_a_headline_needs_a_row_and_a_control():
    with pytest.raises(ValueError, match="needs a control"):
        checked(measured=1, headline=1)
    with pytest.raises(ValueError, match="one of the 1 given"):
        checked(measured=1, headline=2, control=("a constant", 0))
    with pytest.raises(ValueError, match="no claim tests headline 1"):
        checked(measured=1).show()


def test_the_picture_marks_each_reading_and_the_control():
    claims = checked(measured=0, readings={"wide": 1}, control=("a constant", 0), headline=1)
    checked(claims, "Another", measured=1, control=("a constant", 0), headline=1)
    figure, _ = _readings.draw(claims._in_order(), ["wide"])
    marks = {line.get_label(): line.get_xydata().tolist() for line in figure.axes[0].lines}
    assert marks["passes"] == [[1, 0], [0, 1]]
    assert marks["fails"] == [[0, 0], [0, 2], [1, 2]]
    assert marks["not tried"] == [[1, 1]]


def test_an_unsteady_reading_must_be_one_that_was_tried():
    claims = checked(measured=0, readings={"wide": 1}, control=("a constant", 0), headline=1)
    with pytest.raises(ValueError, match="unsteady must be one of 'wide', not 'narrow'"):
        claims.show_readings(caption="", unsteady=["narrow"])
