import numpy as np
import pytest

from stereolib.core.stimuli import Surface, random_dots

SHAPE = (40, 64)


@pytest.mark.parametrize("disparity", [-5, -2, 0, 3])
def test_disparity_is_left_x_minus_right_x(disparity):
    pair = random_dots(SHAPE, [disparity], rng=0)
    np.testing.assert_array_equal(pair.left[:, 8:-8], np.roll(pair.right, disparity, 1)[:, 8:-8])
    assert (pair.truth.strongest == disparity).all()


@pytest.mark.parametrize("vertical", [-3, 2])
def test_vertical_disparity_is_left_y_minus_right_y_with_y_up(vertical):
    pair = random_dots(SHAPE, [0], vertical_px=vertical, rng=0)
    np.testing.assert_array_equal(pair.left[4:-4], np.roll(pair.right, -vertical, 0)[4:-4])


@pytest.mark.parametrize("disparity", [-0.3, 0.1, 1.5])
def test_fractional_disparity_turns_phase_by_the_right_amount(disparity):
    pair = random_dots((200, 256), [disparity], rng=0)
    left, right = (np.fft.rfft((eye - 0.25) * np.hanning(256)) for eye in (pair.left, pair.right))
    turn = np.angle((right * left.conj()).sum(axis=0)[64])  # at a period of 4 px
    assert turn / (np.pi / 2) == pytest.approx(disparity, abs=0.01)


@pytest.mark.parametrize("opaque", [True, False])
def test_a_square_hides_or_adds_to_its_background(opaque):
    square = np.zeros(SHAPE, bool)
    square[10:30, 20:44] = True
    surfaces = [
        Surface(-2, density=1),
        Surface(4, density=1, contrast=2, mask=square, opaque=opaque),
    ]
    pair = random_dots(SHAPE, surfaces, rng=0)
    for eye, shift in (pair.left, 2), (pair.right, -2):
        np.testing.assert_array_equal(
            eye, np.where(np.roll(square, shift, 1), 2 if opaque else 3, 1)
        )
    np.testing.assert_array_equal(pair.truth.layers[:, 20, 30], [4, np.nan if opaque else -2])
    np.testing.assert_array_equal(pair.truth.layers[:, 0, 0], [-2, np.nan])


@pytest.mark.parametrize("polarity", ["bright", "mixed"])
@pytest.mark.parametrize("correlation", [-1, 0, 0.5, 1])
def test_correlation_and_density_are_as_asked(correlation, polarity):
    pair = random_dots((300, 300), [0], correlation=correlation, polarity=polarity, rng=0)
    measured = np.corrcoef(pair.left.ravel(), pair.right.ravel())[0, 1]
    assert measured == pytest.approx(correlation, abs=0.015)
    assert np.mean(pair.right != 0) == pytest.approx(0.25, abs=0.01)
    assert pair.left.mean() == pytest.approx(0.25 * (polarity == "bright"), abs=0.01)


def test_a_seed_fixes_the_dots():
    first, again, other = (random_dots(SHAPE, [1], dot_px=3, rng=seed).left for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: random_dots(64, [0]), "shape"),
        (lambda: random_dots((0, 4), [0]), "rows"),
        (lambda: random_dots(SHAPE, []), "surfaces"),
        (lambda: random_dots(SHAPE, 3), "surfaces"),
        (lambda: random_dots(SHAPE, [64]), "smaller than the width"),
        (lambda: random_dots(SHAPE, [np.nan]), "disparity_px"),
        (lambda: random_dots(SHAPE, [Surface(0, mask=np.ones((2, 2)))]), "mask"),
        (lambda: random_dots(SHAPE, [0], correlation=2), "correlation"),
        (lambda: random_dots(SHAPE, [0], vertical_px=0.5), "vertical_px"),
        (lambda: Surface(0, density=25), "density"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_each_pixel_of_a_rough_surface_spreads_by_its_own_lanczos_window():
    mask = np.zeros(SHAPE, bool)
    mask[:, 1:-1] = np.random.default_rng(0).random((40, 62)) < 0.2
    disparity = np.random.default_rng(1).uniform(-9, 9, SHAPE)
    pair = random_dots(SHAPE, [Surface(disparity, density=1, mask=mask)])
    x = np.arange(SHAPE[1])
    for eye, shift in (pair.left, disparity / 2), (pair.right, -disparity / 2):
        distance = x - (x + shift)[..., None]
        window = np.sinc(distance) * np.sinc(distance / 6) * (abs(distance) < 6)
        np.testing.assert_allclose(eye, (mask[..., None] * window).sum(axis=1), atol=1e-12)
