from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from stereolib import Stereogram, random_dots
from stereolib.models import li2015
from stereolib.models.li2015._pooling import pool
from tests.models import li2015_literal as literal

SMALL = li2015.Model(sigmas_px=(4, 2.8, 2), max_shift_px=5, spread_px=0.6)
PAIR = random_dots((22, 31), [-2, 2.6], rng=0)


@pytest.fixture(scope="module")
def literal_responses():
    return literal.responses(SMALL, PAIR)


def all_responses(population):
    positions = [population.at(row, column) for row, column in np.ndindex(PAIR.shape)]
    return np.reshape(positions, (*PAIR.shape, *positions[0].shape)).transpose(2, 3, 0, 1)


def test_responses_match_the_printed_equations(literal_responses):
    for fast, slow in zip(SMALL.connect(SMALL.energies(PAIR)), literal_responses, strict=True):
        fast = all_responses(fast)
        np.testing.assert_allclose(fast / fast.max((0, 1)), slow / slow.max((0, 1)), atol=3e-4)


def test_pooling_after_the_gain_matches_its_literal_form():
    model = replace(SMALL, pooling=1, pool_after_gain=True)
    fast = all_responses(model.connect(model.energies(PAIR))[-1])
    slow = literal.responses(model, PAIR)[-1]
    np.testing.assert_allclose(fast / fast.max(), slow / slow.max(), atol=3e-4)
    expected = literal.layers(model, slow)
    np.testing.assert_allclose(model.estimate(PAIR).layers, expected, atol=2e-3)


def test_the_single_disparity_rule_has_no_gain_and_always_pools():
    other = replace(SMALL, pool_after_gain=True).estimate_single(PAIR)
    np.testing.assert_array_equal(other.layers, SMALL.estimate_single(PAIR).layers)


@pytest.mark.parametrize("decoder", ["peak", "sum"])
def test_decoders_match_the_printed_ones(literal_responses, decoder):
    model = replace(SMALL, decoder=decoder)
    expected = literal.layers(model, literal_responses[-1])
    assert np.isfinite(expected[1]).mean() > 0.5
    np.testing.assert_allclose(model.estimate(PAIR).layers, expected, atol=2e-3)


def test_coarse_scales_decode_as_the_literal_form_does(literal_responses):
    coarsest = replace(SMALL, sigmas_px=SMALL.sigmas_px[:1])
    expected = literal.layers(coarsest, literal_responses[0])
    np.testing.assert_allclose(coarsest.estimate(PAIR).layers, expected, atol=2e-3)


@pytest.mark.parametrize("pooling", [1, 2])
def test_no_scale_leaves_a_textured_map_empty(pooling):
    model = li2015.Model(pooling=pooling)
    for cells in model.connect(model.energies(random_dots((64, 64), [-2, 3], rng=0))):
        assert np.mean(model.decode(cells).count == 0) < 0.02, cells.sigma_px


def test_single_disparity_rule_matches_its_literal_form():
    model = replace(SMALL, pooling=1)
    scales = np.array([literal.energies(model, PAIR, sigma) for sigma in model.sigmas_px])
    expected = [literal.decode_single(model, scales[..., r, c]) for r, c in np.ndindex(PAIR.shape)]
    np.testing.assert_allclose(model.estimate_single(PAIR).strongest.ravel(), expected, atol=2e-3)


@pytest.mark.parametrize(("shape", "sigma"), [((150, 170), 2), ((9, 70), 16), ((1, 5), 4)])
def test_pooling_is_a_reflected_gaussian(shape, sigma):
    maps = np.random.default_rng(0).random((shape[0], 2, shape[1]), np.float32)
    expected = ndimage.gaussian_filter(maps, (sigma, 0, sigma), truncate=6)
    pooled = pool(np.array_split(maps, min(len(maps), 2)), shape, sigma)
    found = np.concatenate([strip for _, strip in pooled.strips()])
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("sigma", "pooling", "aspect", "shape"),
    [
        (8, 2, 2, (128, 20)),
        (8, 1, 2, (128, 20)),
        (8, 0.25, 2, (128, 20)),
        (4, 3, 1, (400, 9)),
        (2, 2, 2, (150, 70)),
        (4, 1, 0.6, (90, 20)),
        (1.1, 1, 2, (20, 20)),  # the field's band is wider than the image's spectrum
    ],
)
def test_energies_from_few_rows_and_frequencies_match_eq_11(sigma, pooling, aspect, shape):
    """Contrast falls a hundredfold down the image, and each position is held to its own peak."""
    model = li2015.Model(
        sigmas_px=[sigma], pooling=pooling, aspect=aspect, max_shift_px=1, phases=3
    )
    noise = np.random.default_rng(0).standard_normal((2, *shape))
    pair = Stereogram(*noise * np.geomspace(1, 0.01, shape[0])[:, None])
    (cells,) = model.energies(pair)
    fast = np.array([cells.at(row, 5) for row in range(shape[0])])
    slow = literal.energies(model, pair, sigma)[..., 5].transpose(2, 0, 1)
    errors = (fast * slow.sum() / fast.sum() - slow) / slow.max(axis=(1, 2), keepdims=True)
    assert np.abs(errors).max() < 1e-3


@pytest.mark.parametrize("disparity", [-6, -0.4, 0, 2.5, 3])
def test_a_plane_is_recovered_with_its_sign(disparity):
    found = li2015.Model().estimate(random_dots((48, 64), [disparity], rng=1))
    assert found.frame == "cyclopean"
    assert np.nanmedian(found.strongest) == pytest.approx(disparity, abs=0.05)


def test_swapping_the_eyes_flips_the_sign():
    swapped = li2015.Model().estimate(Stereogram(PAIR.right, PAIR.left))
    np.testing.assert_allclose(swapped.layers, -li2015.Model().estimate(PAIR).layers, atol=1e-4)


@pytest.mark.parametrize(("scale", "offset"), [(1 / 255, 0), (1e-30, 0), (1e30, 0), (1, -1e6)])
def test_type_scale_and_mean_do_not_matter(scale, offset):
    dots = random_dots((32, 40), [-2, 3], rng=2)
    left, right = (np.uint8(120 * eye) for eye in (dots.left, dots.right))
    expected = SMALL.estimate(Stereogram(left, right))
    found = SMALL.estimate(Stereogram(left * float(scale) + offset, right * float(scale) + offset))
    np.testing.assert_allclose(found.layers, expected.layers, atol=1e-4)


@pytest.mark.parametrize("right", [np.full(PAIR.shape, 0.3), PAIR.right])
def test_a_blank_image_gives_unknown_disparity(right):
    pair = Stereogram(np.full(PAIR.shape, 0.3), right)
    others = replace(SMALL, decoder="sum"), replace(SMALL, pool_after_gain=True)
    for estimate in SMALL.estimate, SMALL.estimate_single, *(model.estimate for model in others):
        assert np.isnan(estimate(pair).layers).all()


@pytest.mark.parametrize(("ground", "after"), [(0, False), (0.25, False), (1, False), (1, True)])
def test_a_blank_region_far_from_any_texture_is_unknown(ground, after):
    dots = random_dots((200, 300), [2], rng=0)
    textured = np.arange(300) < 60
    pair = Stereogram(*(np.where(textured, eye, ground) for eye in (dots.left, dots.right)))
    found = replace(SMALL, pool_after_gain=after).estimate(pair)
    assert np.nanmedian(found.strongest[:, :50]) == pytest.approx(2, abs=0.05)
    assert np.isnan(found.strongest[:, 80:]).all()


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 1), (2, 3)])
def test_tiny_images_give_a_map_of_their_shape(shape):
    image = np.random.default_rng(0).random(shape)
    assert li2015.Model().estimate(Stereogram(image, image)).shape == shape


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sigmas_px", ()),
        ("sigmas_px", (2, 4)),
        ("sigmas_px", (2, 0)),
        ("sigmas_px", 2),
        ("aspect", 0),
        ("pooling", -1),
        ("spread_px", np.nan),
        ("threshold", 0),
        ("threshold", 1),
        ("decoder", "mean"),
        ("max_shift_px", 2.5),
        ("phases", 8),
        ("pool_after_gain", "no"),
    ],
)
def test_impossible_parameters_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        li2015.Model(**{name: value})


def test_bare_arrays_are_refused():
    with pytest.raises(ValueError, match="Stereogram"):
        SMALL.estimate((PAIR.left, PAIR.right))
