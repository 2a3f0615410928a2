import io
import tracemalloc

import numpy as np
import pytest
import skimage
from PIL import Image
from scipy import ndimage

from stereolib import Stereogram, read_disparity, read_stereogram
from stereolib.core.scoring import score
from stereolib.core.stimuli import Surface, random_dots
from stereolib.models.synthesis import (
    Model,
    _correlation,
    _evidence,
    _selection,
    _spread,
    _transparency,
)
from stereolib.models.synthesis._model import STAGES, _in_order
from tests.models import synthesis_literal as literal

LEFT, RIGHT = np.random.default_rng(0).random((2, 9, 14), np.float32)
EYES = _correlation.monocular(LEFT), _correlation.monocular(RIGHT)
RANGES = [(-3, 8), (-20, 41), (9, 3), (-12, 3)]


def share_near(found, disparities_px):
    """The share of positions that report every one of the disparities."""
    hits = [(np.abs(found.layers - d) < 0.5).any(axis=0) for d in disparities_px]
    return np.all(hits, axis=0).mean()


def volume(low, count):
    out = np.empty((*LEFT.shape, count), np.float32)
    for y, row in enumerate(out):
        _correlation.correlate(EYES[0][y], EYES[1][y], low, row)
    return out


def square(shape, far_px, near_px, side_px, **options):
    mask = np.zeros(shape, bool)
    top, left = ((size - side_px) // 2 for size in shape)
    mask[top : top + side_px, left : left + side_px] = True
    return random_dots(shape, [far_px, Surface(near_px, mask=mask, opaque=True)], rng=0, **options)


@pytest.fixture(scope="module")
def motorcycle():
    """At half size, which keeps the tests quick."""
    left, right, truth = skimage.data.stereo_motorcycle()
    eyes = (
        ndimage.gaussian_filter(skimage.color.rgb2gray(eye), 0.7)[::2, ::2] for eye in (left, right)
    )
    return *eyes, np.where(np.isfinite(truth), truth, np.nan)[::2, ::2] / 2


@pytest.mark.parametrize(("low", "count"), RANGES)
def test_rates_match_the_literal_form(low, count):
    expected = literal.correlation(LEFT, RIGHT, range(low, low + count))
    np.testing.assert_allclose(volume(low, count), literal.rates(expected), rtol=2e-3, atol=1e-9)


def test_gain_matches_the_literal_form():
    rng = np.random.default_rng(1)
    rates, reliability = rng.random((200, 12), np.float32), rng.random(200, np.float32)
    place = np.linspace(-6, 18, 200, dtype=np.float32)
    expected = literal.gained(rates, place, reliability)
    _correlation.apply_gain(place, reliability, rates)
    np.testing.assert_allclose(rates, expected, rtol=1e-5)


@pytest.mark.parametrize("shape", [(11, 7, 9), (16, 3, 3), (1, 5, 4), (5, 1, 2), (3, 4, 1)])
def test_spread_matches_the_sum_over_all_sources(shape):
    rng = np.random.default_rng(2)
    drive, links = rng.random(shape, np.float32), rng.random((2, *shape[:2]), np.float32)
    rows = _spread.spread(lambda y, out: np.copyto(out, drive[y]), links, shape[2])
    fast = [row.copy() for row in rows]
    np.testing.assert_allclose(fast, literal.spread(drive, links), rtol=1e-5)
    expected = literal.spread(np.ones(shape), links)[..., 0]
    np.testing.assert_allclose(_spread.possible(links), expected, rtol=1e-5)


def test_a_luminance_edge_weakens_only_the_links_across_it():
    image = np.zeros((40, 40), np.float32)
    image[:, 20:] = 1
    above, beside = _spread.links(_spread.edge_strengths(image), 3.0)
    np.testing.assert_allclose(above, np.exp(-1 / 30), rtol=1e-5)
    np.testing.assert_allclose(beside[:, :15], np.exp(-1 / 30), rtol=1e-5)
    assert beside[:, 20].max() < 0.01


def test_peaks_match_the_literal_forms():
    activity = np.random.default_rng(3).random((6, 30, 21), np.float32) + np.float32(0.01)
    disparity, peak, lead = _selection.best_match(activity, activity.shape[:2], -4)
    expected = np.apply_along_axis(literal.best_match, 2, activity)
    np.testing.assert_allclose(disparity + 4, expected[..., 0], atol=1e-4)
    np.testing.assert_array_equal(peak, activity.max(axis=2))
    np.testing.assert_allclose(lead, expected[..., 1], atol=1e-4)

    peaks = np.empty((4, 6, 30), np.float32)
    _transparency._two_peaks(activity, peaks)
    expected = np.apply_along_axis(literal.two_peaks, 2, activity)
    np.testing.assert_allclose(peaks.transpose(1, 2, 0), expected, atol=1e-4)


def test_filling_in_matches_the_literal_form():
    rng = np.random.default_rng(4)
    place, links = 1 + 7 * rng.random((8, 10), np.float32), rng.random((2, 8, 10), np.float32)
    weight = rng.random((8, 10), np.float32) * (rng.random((8, 10)) < 0.5)
    filled, share = _selection.fill_in(place - 3, weight, links, -3, 10)
    np.testing.assert_allclose(
        [filled + 3, share], literal.fill_in(place, weight, links, 10), atol=1e-4
    )


@pytest.mark.parametrize(("low", "count"), RANGES)
def test_block_sums_match_the_literal_form(low, count):
    each = np.nan_to_num(literal.correlation(LEFT, RIGHT, range(low, low + count)))
    expected = np.pad(each, [(0, 3), (0, 2), (0, 0)]).reshape(3, 4, 4, 4, count).sum(axis=(1, 3))
    np.testing.assert_allclose(_transparency.block_sums(*EYES, low, count), expected, atol=2e-4)


def test_a_match_is_selected_unless_a_stronger_one_elsewhere_claims_its_place():
    # The first is out of view. The next and the fourth claim pixel 1; the last two claim pixel 4.
    disparity = np.array([[2.0, 0, 0, 2, 0, 1]])
    for strength, kept in ([9, 1, 1, 2, 1, 2], [2, 3, 4, 5]), ([9, 2, 1, 1, 2, 1], [1, 2, 4, 5]):
        theirs = _selection.claims(disparity, np.array([strength]))
        assert np.flatnonzero(_selection.agrees(disparity, theirs)).tolist() == kept


def test_a_patch_that_only_one_eye_matches_does_not_widen_the_range():
    pair = random_dots((128, 128), [3], correlation=0.6, rng=1)
    assert Model().search_range_px(pair) == (1, 5)


def test_quick_filters_match_scipys():
    rng = np.random.default_rng(8)
    values, mask = 2 * rng.random((13, 17), np.float32), rng.random((90, 140)) < 4e-4
    expected = np.abs(values - ndimage.median_filter(values, 5)) < 0.5
    np.testing.assert_array_equal(_transparency._steady(values), expected)
    expected = ndimage.distance_transform_edt(~mask) <= _evidence.GAP_RADIUS_PX
    assert 0.2 < expected.mean() < 0.9
    np.testing.assert_array_equal(_evidence._near(mask), expected)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_surface_may_slant_either_way(axis):
    texture = ndimage.gaussian_filter(np.random.default_rng(9).random((64, 96)), 0.7)
    y, x = np.indices(texture.shape)
    truth = 0.2 * (y - 32, x - 48)[axis]
    pair = Stereogram(ndimage.map_coordinates(texture, [y, x - truth], mode="reflect"), texture)
    assert score(Model(range_px=(-12, 12)).estimate(pair).strongest, truth).bad_visible < 0.01


@pytest.mark.parametrize("disparity_px", [-40, -7, -1, 0, 1, 30])
def test_a_plane_of_either_sign_is_found_with_no_range_given(disparity_px):
    pair = random_dots((64, 128), [disparity_px], rng=0)
    found = Model().estimate(pair)
    assert found.frame == "left"
    assert share_near(found, [disparity_px]) > 0.99
    assert found.count.max() == 1


@pytest.mark.parametrize("shift_px", [1, 60, -70])
def test_the_automatic_range_covers_a_scene_and_little_more(motorcycle, shift_px):
    left, right, truth = motorcycle
    ahead, behind = np.s_[:, abs(shift_px) :], np.s_[:, : -abs(shift_px)]
    first, second = (behind, ahead) if shift_px > 0 else (ahead, behind)
    low, high = Model().search_range_px(Stereogram(left[first], right[second]))
    assert 0 < np.nanmin(truth) + shift_px - low < 15
    assert 0 < high - np.nanmax(truth) - shift_px < 15


@pytest.mark.parametrize("disparity_px", [-3.7, -0.3, 0.3, 2.5, 5.7])
def test_disparities_between_pixels_are_recovered(disparity_px):
    texture = ndimage.gaussian_filter(np.random.default_rng(0).random((64, 96)), 1)
    pair = Stereogram(texture, ndimage.shift(texture, (0, -disparity_px), mode="reflect"))
    assert np.median(np.abs(Model().estimate(pair).strongest - disparity_px)) < 0.1


def test_the_map_lies_on_the_left_images_grid():
    pair = square((96, 128), -2, 12, 40)
    found = Model().estimate(pair)
    assert score(found.strongest, pair.truth.in_left_frame().strongest).bad_visible < 0.02
    assert score(found.strongest, pair.truth.strongest).bad_visible > 0.02


@pytest.mark.parametrize(
    ("shape", "planes_px", "options"),
    [
        ((128, 128), [-2, 3], {}),
        ((128, 128), [-2, 3], {"dot_px": 2}),
        ((128, 128), [-1.5, 2.5], {"polarity": "mixed"}),
        ((128, 128), [-10, 10], {}),
        ((150, 400), [4, 20], {}),
    ],
)
def test_both_transparent_planes_are_found(shape, planes_px, options):
    found = Model().estimate(random_dots(shape, planes_px, rng=1, **options))
    assert share_near(found, planes_px) > 0.95


def test_a_depth_edge_is_not_transparent():
    assert Model().estimate(square((128, 128), -2, 3, 64)).count.max() == 1


@pytest.mark.parametrize("noise", [0, 0.7])
def test_a_repeating_texture_is_not_transparent(noise):
    """With noise its two peaks are low enough for two surfaces, and only their echo tells."""
    rng = np.random.default_rng(0)
    tiled = np.tile(rng.random((96, 8)), 16) + 0.5 * rng.random((96, 128))
    eyes = np.array([tiled, np.roll(tiled, -2, axis=1)]) + noise * rng.random((2, 96, 128))
    found = Model(range_px=(0, 12)).estimate(Stereogram(*eyes))
    assert found.count.max() == 1
    assert share_near(found, [2]) > 0.95


def test_a_blank_patch_takes_the_disparity_around_it():
    texture = np.random.default_rng(0).random((96, 128))
    texture[28:68, 44:84] = 0.5
    found = Model().estimate(Stereogram(texture, np.roll(texture, -5, axis=1)))
    assert share_near(found, [5]) > 0.99
    assert found.reliability[48, 64] < found.reliability[10, 64]


def as_jpeg(image):
    file = io.BytesIO()
    Image.fromarray(image.round().astype(np.uint8)).save(file, "JPEG")
    return np.asarray(Image.open(file), float)


BACKDROPS = {
    "blank": lambda noise: 0 * noise,
    "sensor noise": lambda noise: noise.round(),
    "smoothed noise": lambda noise: ndimage.gaussian_filter(8 * noise, 1.2).round(),
    "compressed noise": lambda noise: as_jpeg(128 + 3 * noise) - 128,
    "sky": lambda noise: (noise / 2 + np.linspace(-20, 20, len(noise))[:, None]).round(),
    "horizontal stripes": lambda noise: noise + 30 * np.sin(np.arange(len(noise)))[:, None],
}


@pytest.mark.parametrize("backdrop", BACKDROPS)
def test_a_plain_backdrop_is_unknown_and_does_not_widen_the_range(backdrop):
    rng = np.random.default_rng(5)
    eyes = [200 + BACKDROPS[backdrop](noise) for noise in rng.normal(size=(2, 140, 200))]
    eyes[0][40:90, 79:129] = eyes[1][40:90, 70:120] = rng.uniform(40, 160, (50, 50))
    pair = Stereogram(*eyes)
    low, high = Model().search_range_px(pair)
    assert 0 < low < 9 < high < 18
    found, dense = (Model(range_px=(0, 18), dense=d).estimate(pair) for d in (False, True))
    wall = np.ones(pair.shape, bool)
    wall[32:98, 71:137] = False  # the toy, and half a window around it
    # Smoothed noise has the coarsest grain, and a chance patch of it can join the toy's.
    assert np.mean(found.count[wall]) <= (0.02 if backdrop == "smoothed noise" else 0)
    assert not found.reliability[found.count == 0].any()
    np.testing.assert_allclose(found.strongest[42:88, 81:127], 9, atol=0.5)
    assert dense.count.min() == 1
    np.testing.assert_array_equal(dense.reliability, found.reliability)
    np.testing.assert_array_equal(
        dense.strongest[found.count > 0], found.strongest[found.count > 0]
    )


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_thin_margin_is_unknown(noise):
    rng = np.random.default_rng(6)
    scene = rng.random((80, 124))
    eyes = np.pad([scene[:, :120], scene[:, 4:]], [(0, 0), (14, 14), (14, 14)])
    found = Model().estimate(Stereogram(*(eyes + rng.normal(0, noise, eyes.shape))))
    np.testing.assert_allclose(found.strongest[16:-16, 24:-20], 4, atol=0.5)
    for side in np.s_[:6], np.s_[-6:], np.s_[:, :6], np.s_[:, -6:]:
        assert not found.count[side].any()


@pytest.mark.parametrize("options", [{"correlation": 0.5}, {"dot_px": 4}])
def test_weak_or_coarse_dots_are_still_evidence(options):
    assert share_near(Model().estimate(random_dots((96, 96), [3], rng=0, **options)), [3]) > 0.9


def test_support_matches_the_literal_form():
    rng = np.random.default_rng(7)
    disparity, reliability = rng.uniform(-4, 4, LEFT.shape), rng.random(LEFT.shape)
    np.testing.assert_allclose(
        _evidence.support(*EYES, disparity, reliability),
        literal.support(LEFT, RIGHT, disparity, reliability),
        atol=1e-4,
    )


def test_the_survey_drops_a_match_that_crosses_the_row_but_keeps_a_near_pole():
    disparity = np.full((1, 40), 2.0)
    disparity[0, 5], disparity[0, 30] = -20, 8
    assert np.flatnonzero(~_in_order(disparity, disparity < 99)).tolist() == [5]


@pytest.mark.parametrize("name", ["Cloth4", "Aloe"])
def test_the_range_ignores_repeating_cloth_and_reaches_a_thin_leaf(shared_data, name):
    folder = shared_data / "middlebury" / name
    low, high = Model().search_range_px(read_stereogram(folder / "view1.png", folder / "view5.png"))
    truth = read_disparity(folder / "disp1.png", scale=3)
    assert 0 < np.nanmin(truth) - low < 15
    assert 0 < high - np.nanmax(truth) < 15


def test_a_photograph_is_matched_and_reliability_ranks_its_errors(motorcycle):
    left, right, truth = motorcycle
    found = Model().estimate(Stereogram(left, right))
    assert score(found.strongest, truth).bad_visible < 0.05
    assert np.mean(found.count > 1) < 0.01
    assert 0 <= found.reliability.min() < found.reliability.max() <= 1
    trusted = found.reliability > np.median(found.reliability)
    good, poor = (
        score(found.strongest, np.where(half, truth, np.nan)).bad for half in (trusted, ~trusted)
    )
    assert good < poor / 5


def test_a_difference_in_exposure_costs_little(motorcycle):
    left, right, truth = motorcycle
    shading = np.linspace(0.4, 1, left.shape[1])
    found = Model().estimate(Stereogram(left, shading * right**0.6))
    assert score(found.strongest, truth).bad_visible < 0.055


def test_unrelated_images_are_unreliable():
    related, unrelated = (
        Model().estimate(random_dots((96, 96), [2], correlation=c, rng=0)) for c in (1, 0)
    )
    assert unrelated.count.max() == unrelated.reliability.max() == 0
    assert np.median(related.reliability) > 0.5


@pytest.mark.parametrize(
    "convert",
    [np.float32, lambda x: x / 255, lambda x: x * 1e300, lambda x: x * 1e-300, lambda x: x - 128.0],
)
def test_the_type_and_scale_of_the_pixels_do_not_matter(convert):
    left = np.random.default_rng(0).integers(0, 256, (40, 60), np.uint8)
    right = np.roll(left, -3, axis=1)
    expected = Model().estimate(Stereogram(left, right))
    assert share_near(expected, [3]) > 0.99
    found = Model().estimate(Stereogram(convert(left), convert(right)))
    np.testing.assert_allclose(found.layers, expected.layers, atol=1e-3)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (3, 200), (200, 3), (40, 50)])
def test_tiny_images_work_and_blank_ones_have_no_disparity(shape):
    image = np.random.default_rng(0).random(shape)
    found = Model(dense=True).estimate(Stereogram(image, image))
    assert found.shape == shape
    assert share_near(found, [0]) == (shape[1] > 1)
    for level in 0, 0.7:
        blank = Model().estimate(Stereogram(*np.full((2, *shape), level)))
        assert blank.count.max() == blank.reliability.max() == 0


def test_a_given_range_is_obeyed():
    pair = random_dots((48, 64), [6], rng=0)
    assert Model(range_px=(-2.5, 6.2)).search_range_px(pair) == (-3, 7)
    assert Model(range_px=(-1e9, 1e9)).search_range_px(pair) == (-63, 63)
    for range_px in (6, 6), (0, 6), (6, 1000):
        assert share_near(Model(range_px=range_px).estimate(pair), [6]) > 0.99
    assert np.nanmax(Model(range_px=(-4, 2), dense=True).estimate(pair).layers) <= 2
    assert Model(range_px=(-4, 2)).estimate(pair).count.max() == 0


@pytest.mark.parametrize("stage", STAGES)
def test_each_stage_can_be_left_out_and_changes_the_result(stage):
    pair = random_dots((64, 64), [-2, 3 if stage == "transparency" else -2.3], rng=0)
    whole, ablated = (Model(without=w, dense=True).estimate(pair) for w in ((), (stage,)))
    assert share_near(ablated, [-2]) > 0.1
    assert not np.array_equal(whole.layers, ablated.layers, equal_nan=True)


def test_memory_stays_below_one_volume_of_disparities():
    pair, model = random_dots((256, 256), [3], rng=0), Model(range_px=(-100, 100))
    Model().estimate(random_dots((64, 64), [-2, 3], rng=0))  # compiling takes memory too
    tracemalloc.start()
    model.estimate(pair)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 256 * 256 * 201 / 1.5


@pytest.mark.parametrize(
    "arguments",
    [
        *({"range_px": bad} for bad in [(3, -3), (0, np.nan), (0, np.inf), 5, (1, 2, 3), "ab"]),
        *({"without": bad} for bad in ["gain", ("colour",), None]),
        {"dense": "yes"},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        Model(**arguments)


def test_a_bad_pair_is_refused():
    with pytest.raises(ValueError, match="pair must be a Stereogram"):
        Model().estimate((LEFT, RIGHT))
    with pytest.raises(ValueError, match="beyond the images' width"):
        Model(range_px=(20, 30)).estimate(Stereogram(LEFT, RIGHT))


def test_a_peak_one_rounding_step_high_has_a_finite_place():
    curve = np.float32([[[np.nextafter(np.float32(1), 0), 1, 1]]])
    peaks = np.empty((4, 1, 1), np.float32)
    _transparency._two_peaks(curve, peaks)
    assert peaks[0, 0, 0] == 1.5
