from dataclasses import replace

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal

from stereolib import Stereogram
from stereolib.models.read2010 import Decoder, Model, _model, _noise
from tests.models import read2010_literal as literal

# Small, with one field that the border clips and one that it does not.
SMALL = Model(
    orientations_deg=(-30, 0, 90),
    frequencies_cpp=(0.3, 0.05),
    phase_shifts_rad=(0, 1.0),
    max_disparity_px=2,
    size_px=21,
    mean_spikes=3,
)


@pytest.fixture(scope="module")
def decoder():
    return Model().learn(rng=0, images=32)


@pytest.fixture(scope="module")
def pair():
    return Model().noise_stereogram((-2, 2), rng=0)


@pytest.mark.parametrize(
    "model",
    [
        Model(),
        SMALL,
        replace(SMALL, size_px=20, sigma_periods=0.25, compensation=-1),
        replace(SMALL, sigma_periods=0.25, zero_mean=True),
    ],
    ids=["paper", "small", "even", "zero-mean"],
)
def test_correlations_match_dense_fields(model):
    pair = model.noise_stereogram((2, -1), rng=1)
    left, right = (eye - eye.mean() for eye in (pair.left, pair.right))
    assert_allclose(
        model.correlations(pair), literal.correlations(model, left, right)[0], atol=1e-4
    )


def test_noise_correlations_match_dense_fields():
    stacks = _noise.pairs(21, -1, 3, 10, np.random.default_rng(4))
    fast = SMALL.noise_correlations((-1, 3), images=10, rng=4)
    assert_allclose(fast, literal.correlations(SMALL, *stacks), atol=1e-4)


@pytest.mark.parametrize("zero_mean", [False, True])
@pytest.mark.parametrize("method", ["shared", "independent"])
def test_templates_match_dense_fields(method, zero_mean):
    model = replace(SMALL, zero_mean=zero_mean)
    templates = model.learn(rng=5, images=6, method=method).templates
    streams = np.random.default_rng(5).spawn(25)
    canvases = _noise.canvases(25, 25, 6, np.random.default_rng(5).spawn(1)[0])
    for (row, column), stream in zip(np.ndindex(5, 5), streams, strict=True):
        dx, dy = column - 2, row - 2
        if method == "shared":
            stacks = canvases[2:23, 2:23], np.roll(canvases, (dy, -dx), (0, 1))[2:23, 2:23]
        else:
            stacks = _noise.pairs(21, dx, dy, 6, stream)
        mean = literal.correlations(model, *stacks).mean(axis=0)
        assert_allclose(templates[row, column], 3 * (1 + mean), atol=1e-4)


def test_the_small_model_takes_both_routes_through_shared_canvases():
    assert [right.clipped for _, right in _model._bank(SMALL, np.float32)] == [False, True]


def test_match_is_pearsons_r(decoder, pair):
    counts = decoder.model.spikes(decoder.model.correlations(pair), rng=2)
    r = literal.match(decoder.templates, counts)
    assert r.min() < 0
    assert_allclose(decoder.match(counts), r, atol=1e-12)
    assert_allclose(decoder.surface(pair, rng=2), np.maximum(r, 0), atol=1e-12)
    row, column = np.unravel_index(r.argmax(), r.shape)
    assert decoder.estimate(pair, rng=2) == (column - 10, row - 10)


def test_closed_form_is_the_mean_over_images():
    model = Model()
    mean = model.noise_correlations((3, -2), images=2000, rng=0).mean(axis=0)
    error = mean - model.expected_correlations(3, -2)
    # One image's C has a standard deviation below 0.6.
    assert error.std() < 0.6 / np.sqrt(2000)
    assert np.abs(error).max() < 5 * 0.6 / np.sqrt(2000)


def test_closed_form_holds_at_its_limits():
    assert_allclose(Model().expected_correlations(0, 0)[:, :, 2, 10], 1)
    assert_array_equal(Model().expected_correlations(1e4, 0), 0)


@pytest.mark.parametrize("compensation", [1, 0, -1])
def test_eq_1_tunes_narrow_band_cells_to_zero_vertical_disparity(compensation):
    """Decoding cannot test this: it improves when the cells prefer other vertical disparities."""
    model = Model(compensation=compensation, sigma_periods=1, frequencies_cpp=(0.05,))
    dy = np.arange(-12, 13)
    best = dy[model.expected_correlations(0, dy)[..., 10].argmax(axis=0)]
    if compensation == 1:
        assert_array_equal(best, 0)
    else:
        assert np.abs(best).max() >= 5


def vertical_peaks(model):
    """Each cell's best dy, to the nearest pixel, anywhere in the plane of disparities."""
    templates = model.learn(method="expected").templates
    return model.disparities_px[templates.max(axis=1).argmax(axis=0)]


def test_eq_1_leaves_a_quarter_of_the_cells_off_zero_vertical_disparity():
    peaks = vertical_peaks(Model())
    assert np.mean(peaks != 0) == pytest.approx(0.26, abs=0.01)
    assert np.abs(peaks).max() == 2


@pytest.mark.parametrize(
    "reading", [{}, {"sigma_periods": 0.25}, {"sigma_periods": 0.25, "zero_mean": True}]
)
def test_exact_compensation_puts_every_cell_on_zero_vertical_disparity(reading):
    assert_array_equal(vertical_peaks(Model(compensation="exact", **reading)), 0)


def dense_tuning(model, dy):
    """Each cell's mean C at (0, dy), as [dy, cell], from its dense fields alone."""
    size = model.size_px
    return np.transpose(
        [
            [literal.mean_correlation(left, np.roll(right, -y * size, axis=1)) for y in dy]
            for left, right in literal.fields(model)
        ]
    )


ONE_CHANNEL = Model(
    orientations_deg=(90,), frequencies_cpp=(0.025,), max_disparity_px=1, size_px=141
)


@pytest.mark.parametrize("phase_shift", [-np.pi / 2, np.pi / 4])
def test_exact_compensation_centres_dense_fields_too(phase_shift):
    """The closed form chooses the shift, so it cannot be the only judge of it."""
    printed = replace(ONE_CHANNEL, phase_shifts_rad=(phase_shift,))
    exact_y = replace(printed, compensation="exact").position_shifts_px[1]
    factor = (exact_y / printed.position_shifts_px[1]).mean()
    dy = np.arange(-3, 4)
    assert dy[dense_tuning(printed, dy)[:, 1].argmax()] != 0
    below, peak, above = dense_tuning(replace(printed, compensation=factor), [-1, 0, 1])[:, 1]
    assert abs((above - below) / (2 * (2 * peak - above - below))) < 0.05  # a parabola's vertex


@pytest.mark.parametrize(
    ("sigma_periods", "zero_mean", "error"),
    [(0.35, False, 0.001), (0.35, True, 0.002), (0.25, False, 0.01), (0.25, True, 0.02)],
)
def test_closed_form_is_near_the_exact_mean(sigma_periods, zero_mean, error):
    model = replace(
        ONE_CHANNEL,
        orientations_deg=(60,),
        frequencies_cpp=(0.1,),
        size_px=51,
        sigma_periods=sigma_periods,
        zero_mean=zero_mean,
    )
    dy = np.arange(-8, 9)
    closed = model.expected_correlations(0, dy).reshape(len(dy), -1)
    assert_allclose(closed, dense_tuning(model, dy), atol=error)


def test_zero_mean_fields_ignore_uniform_light():
    plain = replace(ONE_CHANNEL, frequencies_cpp=(0.1,), size_px=51, sigma_periods=0.25)
    uniform = np.ones((51, 51, 1))
    with_mean, without = (
        np.abs(_model._bank(model, np.float64)[0][0].outputs(uniform)).max()
        for model in (plain, replace(plain, zero_mean=True))
    )
    assert without < 1e-4 * with_mean


def test_cells_that_all_prefer_zero_still_give_the_sign_of_vertical_disparity():
    model = Model(compensation="exact")
    decoder = model.learn(method="expected")
    for dy in (-2, 2):
        counts = model.spikes(model.noise_correlations((-2, dy), images=100, rng=0), rng=1)
        found = decoder.decode(counts)[:, 1]
        assert np.median(found) == dy
        assert np.mean(found * dy > 0) >= 0.9


def test_disparity_is_left_minus_right_with_y_up(decoder):
    left = np.random.default_rng(0).normal(size=(81, 81))
    # What the left eye sees lies 4 px to the right of, and 2 px above, its place in the right eye.
    right = np.roll(left, (2, -4), axis=(0, 1))
    assert_allclose(decoder.estimate(Stereogram(left, right), rng=0), (4, 2), atol=1)


@pytest.mark.parametrize(("dx", "dy"), [(3, 2), (-3, 2), (3, -2), (0, 0)])
def test_noise_is_shifted_and_the_gap_refilled(dx, dy):
    pair = Model().noise_stereogram((dx, dy), rng=0)
    same = np.roll(pair.left, (dy, -dx), axis=(0, 1)) == pair.right
    assert same.sum() == (81 - abs(dx)) * (81 - abs(dy))


def test_noise_is_white_and_gaussian():
    pixels = _noise.canvases(99, 101, 101, np.random.default_rng(0)).ravel().astype(float)
    moments = [pixels.mean(), pixels.var(), np.mean(pixels[1:] * pixels[:-1])]
    assert_allclose(moments, [0, 1, 0], atol=0.006)
    assert np.mean(pixels**4) == pytest.approx(3, abs=0.04)


def test_spikes_are_poisson():
    counts = SMALL.spikes(np.tile([-1, 0, 1], (20_000, 1)), rng=0)
    assert_allclose([counts.mean(axis=0), counts.var(axis=0)], [[0, 3, 6]] * 2, rtol=0.05)


def test_rounding_does_not_shift_later_spike_counts():
    rest = np.zeros(50)
    assert_array_equal(SMALL.spikes([-1, *rest], rng=0), SMALL.spikes([-1 + 1e-15, *rest], rng=0))


@pytest.mark.parametrize("method", ["shared", "independent"])
def test_one_seed_gives_one_result_whatever_the_workers(method):
    threaded = SMALL.learn(rng=0, images=130, method=method).templates
    with parallel_config(backend="sequential"):
        assert_array_equal(SMALL.learn(rng=0, images=130, method=method).templates, threaded)
    assert not np.array_equal(SMALL.learn(rng=1, images=130, method=method).templates, threaded)


@pytest.mark.parametrize(("scale", "offset"), [(1, -128), (1e-200, 0), (1e300, 0), (1, 1e6)])
def test_luminance_and_scale_do_not_matter(pair, scale, offset):
    grey = [(128 + 25 * eye).astype(np.uint8) for eye in (pair.left, pair.right)]
    changed = Stereogram(*(eye.astype(float) * scale + offset for eye in grey))
    assert_allclose(
        Model().correlations(changed), Model().correlations(Stereogram(*grey)), atol=1e-8
    )


def test_anticorrelation_inverts_every_cell(pair):
    inverted = Model().correlations(Stereogram(pair.left, 1 - pair.right))
    assert_allclose(inverted, -Model().correlations(pair), atol=1e-10)


@pytest.mark.parametrize("level", [0, 0.1, 255])
def test_a_blank_image_gives_nan(decoder, pair, level):
    blank = np.full((81, 81), level)
    for other in (blank, blank + 0.3, pair.right):
        assert np.isnan(decoder.estimate(Stereogram(blank, other), rng=0)).all()
        assert not decoder.surface(Stereogram(other, blank), rng=0).any()


def test_no_positive_match_gives_nan():
    model = Model(max_disparity_px=1, mean_spikes=100)
    decoder, pair = model.learn(method="expected"), model.noise_stereogram((0, 0), rng=0)
    assert decoder.estimate(pair, rng=0) == (0, 0)
    assert np.isnan(decoder.estimate(Stereogram(pair.left, -pair.right), rng=0)).all()
    assert np.isnan(decoder.decode(np.full(model.shape, 0.1))).all()


def test_a_flat_template_matches_nothing():
    templates = SMALL.learn(method="expected").templates.copy()
    templates[0, 0] = 0.1
    r = Decoder(SMALL, templates).match(templates[2, 2])
    assert r[0, 0] == 0
    assert r[2, 2] == pytest.approx(1)


def test_every_template_decodes_as_itself(decoder):
    grid = np.stack(np.meshgrid(np.arange(-10, 11), np.arange(-10, 11)), axis=-1)
    assert_array_equal(decoder.decode(decoder.templates), grid)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("mean_spikes", 0),
        ("mean_spikes", -1),
        ("mean_spikes", "1"),
        ("sigma_periods", np.nan),
        ("compensation", None),
        ("compensation", "Exact"),
        ("zero_mean", "yes"),
        ("size_px", 80.5),
        ("max_disparity_px", 81),
        ("frequencies_cpp", (0.1, 0)),
        ("frequencies_cpp", (5,)),
        ("orientations_deg", ()),
        ("phase_shifts_rad", 0),
    ],
)
def test_bad_parameters_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        Model(**{name: value})


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("crop it", lambda d: d.estimate(Stereogram(np.eye(80), np.eye(80)))),
        ("Stereogram", lambda d: d.estimate((np.eye(81), np.eye(81)))),
        ("smaller than the image", lambda d: d.model.noise_stereogram((0, -81))),
        ("smaller than the image", lambda d: d.model.noise_correlations((90, 0), images=1)),
        ("whole pixels", lambda d: d.model.noise_stereogram((0.5, 0))),
        ("whole pixels", lambda d: d.model.noise_stereogram(3)),
        ("images", lambda d: d.model.noise_correlations((0, 0), images=0)),
        ("images", lambda d: d.model.learn(images=0)),
        ("method", lambda d: d.model.learn(method="fast")),
        ("correlations", lambda d: d.model.spikes([1.5])),
        ("dy_px", lambda d: d.model.expected_correlations(0, np.nan)),
        ("counts", lambda d: d.decode(np.ones(3150))),
        ("templates", lambda d: Decoder(SMALL, d.templates)),
    ],
)
def test_bad_input_is_named(decoder, name, call):
    with pytest.raises(ValueError, match=name):
        call(decoder)
