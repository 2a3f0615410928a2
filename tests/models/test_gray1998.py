import os
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from stereolib import Stereogram
from stereolib.core.sweep import sweep
from stereolib.models.gray1998 import (
    MAIN_READING,
    CrossCorrelation,
    Model,
    Stimuli,
    _readout,
    data_set,
    fit_gaussians,
    objects,
    score,
)
from tests.models import gray1998_literal as literal

MIXED = data_set("ensemble", count=12, rng=0)
BAR = objects((30, 2, [1] * 15))
BOTH = pytest.mark.parametrize("selection", [True, False], ids=["mixture", "single pathway"])


@cache
def trained(name, seed=0, selection=True):
    return replace(MAIN_READING, selection=selection).learn(name, rng=seed)


@cache
def default_network():
    return Model().learn("multiple", rng=0)


def scored(network, kind):
    stimuli = data_set(kind, count=200, rng=100)
    fit = network.read(stimuli, surfaces=stimuli.disparities_px.shape[1])
    return score(stimuli.disparities_px, fit.disparities_px)


def literal_energies(model):
    return [literal.energies(model, *eyes) for eyes in zip(MIXED.left, MIXED.right, strict=True)]


@pytest.mark.parametrize("luminance", ["raw", "contrast", "zero-sum", "adapted"])
@pytest.mark.parametrize("gain", [1, 2500])
def test_energies_match_half_squared_simple_cells(luminance, gain):
    model = Model(luminance=luminance, gain=gain)
    assert_allclose(model.energies(MIXED), literal_energies(model), atol=1e-10)


@BOTH
def test_activities_match_the_equations(selection):
    network = trained("multiple", selection=selection)
    found = network.activity(MIXED)
    layers = [layer for layer in (found.local, found.selection, found.output) if layer is not None]
    forward = literal.mixture if selection else literal.single_pathway
    for index, energy in enumerate(literal_energies(network.model)):
        for layer, expected in zip(layers, forward(network.weights, energy), strict=True):
            assert_allclose(layer[index], expected, atol=1e-9)


@BOTH
def test_gradient_matches_finite_differences_of_the_literal_loss(selection):
    network = Model(selection=selection, steps=5, target_width_px=0.6).learn("multiple", rng=0)
    cases = list(zip(literal_energies(network.model), MIXED.disparities_px, strict=True))

    def loss(weights):
        return np.mean([literal.loss(network.model, weights, *case) for case in cases])

    value, gradient = network.loss(MIXED)
    assert value == pytest.approx(loss(network.weights), rel=1e-5)
    rng, size = np.random.default_rng(0), len(gradient)
    # Random directions involve every weight; the single weights include each kind of bias.
    chosen = [0, 270, 3 * 272 + 100, size - 9, size - 2, size - 1]
    for direction in [*rng.standard_normal((8, size)), *np.eye(size)[chosen]]:
        ahead, behind = (loss(network.weights + step * direction) for step in (1e-5, -1e-5))
        assert gradient @ direction == pytest.approx((ahead - behind) / 2e-5, rel=1e-3, abs=1e-6)


@BOTH
@pytest.mark.parametrize("decay", [0, 0.01])
def test_learning_takes_the_steps_of_plain_conjugate_gradients(selection, decay):
    model = replace(MAIN_READING, selection=selection, decay=decay, steps=15)
    start = replace(model, steps=0).learn(MIXED, rng=0)

    def penalised(weights):
        value, gradient = replace(start, weights=weights).loss(MIXED)
        return value + decay / 2 * weights @ weights, gradient + decay * weights

    options = {"maxiter": 15, "gtol": 0}
    plain = optimize.minimize(penalised, start.weights, jac=True, method="CG", options=options)
    assert plain.nit == 15
    assert_allclose(model.learn(MIXED, rng=0).weights, plain.x, atol=1e-6)


@BOTH
def test_learning_ends_where_decay_balances_the_gradient(selection):
    model = Model(selection=selection, decay=0.05, steps=300)
    network = model.learn(MIXED, rng=0)
    pull = model.decay * network.weights
    assert np.linalg.norm(network.loss(MIXED)[1] + pull) < 0.02 * np.linalg.norm(pull)


@pytest.mark.parametrize("seed", range(8))
def test_no_single_pathway_stalls(seed):
    assert scored(trained("multiple", seed, selection=False), "single").slope > 0.7


def test_no_steps_leave_the_small_starting_weights():
    weights = replace(MAIN_READING, selection=False, steps=0).learn(MIXED, rng=0).weights
    assert 0.019 < np.abs(weights).max() <= 0.02


@pytest.mark.parametrize(
    "model", [CrossCorrelation(), CrossCorrelation(standardise=False, gain=99)]
)
def test_cross_correlation_matches_eq_6(model):
    expected = [
        literal.cross_correlation(model, *eyes)
        for eyes in zip(MIXED.left, MIXED.right, strict=True)
    ]
    assert_allclose(model.outputs(MIXED), expected, atol=1e-9)


@pytest.mark.parametrize("unit_area", [True, False])
@pytest.mark.parametrize("name", ["single", "double"])
def test_scipy_cannot_improve_a_fit(name, unit_area):
    stimuli = data_set(name, count=20, rng=0)
    outputs, surfaces = trained("multiple").activity(stimuli).output, 1 + (name == "double")
    fit = fit_gaussians(outputs, surfaces=surfaces, unit_area=unit_area)
    bounds = [-np.inf, 0] * surfaces, np.inf
    for row, means, variances in zip(outputs, fit.means_px, fit.variances_px2, strict=True):
        point, given = np.column_stack([means, variances]).ravel(), (row, unit_area)
        polished = optimize.least_squares(literal.residuals, point, bounds=bounds, args=given)
        # In a flat valley the two searches rest at different points, so compare their errors.
        error = np.sum(literal.residuals(point, *given) ** 2)
        assert error == pytest.approx(2 * polished.cost, abs=1e-4)


@pytest.mark.parametrize("unit_area", [True, False])
@pytest.mark.parametrize("point", [[0.7, 0.3], [2.4, 0.25], [0.4, 0.25, 2.6, 0.3]])
def test_exact_gaussians_are_recovered(point, unit_area):
    outputs = -literal.residuals(np.array(point), np.zeros(4), unit_area)
    fit = fit_gaussians(outputs, surfaces=len(point) // 2, unit_area=unit_area)
    assert_allclose([fit.means_px[0], fit.variances_px2[0]], [point[::2], point[1::2]], atol=0.01)


def test_unit_height_has_a_false_minimum_beyond_the_last_output():
    outputs = -literal.residuals(np.array([0.1, 0.3]), np.zeros(4), False)
    fit = fit_gaussians(outputs, unit_area=False)
    point = np.append(fit.means_px, fit.variances_px2)
    polished = optimize.least_squares(literal.residuals, point, args=(outputs, False))
    assert polished.x[0] == pytest.approx(point[0], abs=0.01) and point[0] < -0.1


@pytest.mark.parametrize("unit_area", [True, False])
@pytest.mark.parametrize("surfaces", [1, 2])
def test_any_outputs_give_a_finite_fit(surfaces, unit_area):
    corners = np.array(list(np.ndindex(2, 2, 2, 2)))
    random = np.random.default_rng(0).random((300, 4))
    outputs = np.concatenate([corners, corners / 4, -corners, 1e3 * corners, random, random**8])
    fit = fit_gaussians(outputs, surfaces=surfaces, unit_area=unit_area)
    assert np.isfinite(fit.means_px).all() and (fit.variances_px2 > 0).all()


@pytest.mark.parametrize("unit_area", [True, False])
def test_a_network_reads_with_its_models_gaussians(unit_area):
    network = replace(trained("multiple"), model=replace(MAIN_READING, unit_area=unit_area))
    expected = fit_gaussians(network.activity(MIXED).output, unit_area=unit_area)
    assert_array_equal(network.read(MIXED).means_px, expected.means_px)


def test_a_failed_fit_is_kept_and_reported(monkeypatch):
    network = trained("multiple")
    assert not network.read(BAR).failed.any()
    monkeypatch.setattr(_readout, "_STEPS", 1)
    fit = network.read(MIXED)
    assert fit.failed.sum() == len(MIXED) == np.isfinite(fit.disparities_px).sum()
    with pytest.warns(RuntimeWarning, match="did not converge"):
        network.estimate(BAR.pair(0))


def test_estimates_are_clipped_to_the_papers_range():
    fit = fit_gaussians([[0.3, 0.1, 0.02, 0.0], [0.0, 0.02, 0.1, 0.3]])
    assert fit.means_px[0] < 0 < 3 < fit.means_px[1]
    assert_array_equal(fit.disparities_px, [[0], [3]])


def test_a_difference_of_one_threshold_is_ordered_rightly_three_times_in_four():
    rng = np.random.default_rng(0)
    truth = 3 * rng.random(100_000)

    def observe(disparity):
        return 0.4 + 0.5 * disparity + 0.2 * rng.standard_normal(len(disparity))

    found = score(truth, observe(truth))
    assert (found.slope, found.bias_px) == pytest.approx((0.5, 0.4), abs=0.01)
    right = observe(truth + found.threshold_px) > observe(truth)
    assert right.mean() == pytest.approx(0.75, abs=0.005)
    assert score(truth, -truth).threshold_px == score(truth, 0 * truth + 1).threshold_px == np.inf


@pytest.mark.parametrize(
    ("name", "size", "two_surfaces"),
    [
        ("single", 100, 0),
        ("multiple", 250, 125),
        ("noise", 250, 0),
        ("binary", 1400, 840),
        ("ensemble", 600, 240),
    ],
)
def test_data_sets_have_the_papers_sizes(name, size, two_surfaces):
    stimuli = data_set(name, rng=0)
    assert stimuli.left.shape == stimuli.right.shape == (size, 82)
    assert np.isfinite(stimuli.disparities_px).sum() == size + two_surfaces
    assert 0 <= np.nanmin(stimuli.disparities_px) < np.nanmax(stimuli.disparities_px) <= 3


def test_an_objects_centroid_moves_by_its_disparity():
    stimuli = data_set("single", rng=0)
    left, right = (np.abs(eye - 0.5) for eye in (stimuli.left, stimuli.right))
    shift = (left - right) @ np.arange(82) / left.sum(axis=1)
    assert_allclose(shift, stimuli.disparities_px[:, 0], atol=1e-9)
    assert set(np.count_nonzero(left > 1e-9, axis=1) - 1) == set(range(10, 26))


def test_two_surfaces_keep_their_distance():
    assert np.diff(data_set("double", count=500, rng=0).disparities_px).min() >= 1.5
    pairs = {tuple(row) for row in data_set("transparent", rng=0).disparities_px}
    assert pairs == {(0, 2), (0, 3), (1, 3)}


@pytest.mark.parametrize("name", ["dots", "transparent"])
def test_every_dot_has_a_partner_at_a_true_disparity(name):
    stimuli = data_set(name, count=200, rng=0)
    assert stimuli.right.mean() == pytest.approx(0.4, abs=0.02)
    for left, right, truth in zip(stimuli.left, stimuli.right, stimuli.disparities_px, strict=True):
        partners = np.max([left[d : d + 79] for d in truth.astype(int)], axis=0)
        assert (partners >= right[:79]).all()


@pytest.mark.parametrize(
    ("training", "test"),
    [("multiple", "single"), ("multiple", "double"), ("noise", "noise"), ("binary", "dots")],
)
def test_the_main_reading_resolves_less_than_a_pixel(training, test):
    found = scored(trained(training), test)
    assert found.threshold_px < 1 and found.slope > 0.6


@pytest.mark.parametrize("make", [default_network, lambda: trained("multiple")])
def test_the_entry_point_returns_sorted_disparities(make):
    network = make()
    assert_allclose(network.estimate(BAR.pair(0), surfaces=1), [2], atol=0.25)
    two = objects((20, 2.7, [1] * 14), (46, 0.3, [0] * 14)).pair(0)
    assert_allclose(network.estimate(two, surfaces=2), [0.3, 2.7], atol=0.35)


@pytest.mark.parametrize("make", [default_network, CrossCorrelation])
def test_units_of_luminance_do_not_matter_and_a_blank_has_no_disparity(make):
    model, pair = make(), objects((30, 1.5, [1] * 15)).pair(0)
    as_bytes = Stereogram(*((200 * eye + 20).astype(np.uint8) for eye in (pair.left, pair.right)))
    assert_allclose(model.estimate(as_bytes), model.estimate(pair), atol=1e-3)
    assert np.isnan(model.estimate(Stereogram(np.ones((1, 82)), pair.right), surfaces=2)).all()


def test_one_seed_gives_one_network_on_any_number_of_workers():
    def learn(_, rng):
        return Model(steps=20).learn("single", rng=rng).weights

    alone, shared = (sweep(learn, range(2), rng=0, workers=workers) for workers in (1, 2))
    assert_array_equal(alone, shared)
    assert not np.array_equal(*alone)


def test_the_main_readings_outputs_agree_without_vector_instructions():
    script = """
import sys
from dataclasses import replace
from stereolib.models.gray1998 import MAIN_READING, data_set
for selection in True, False:
    network = replace(MAIN_READING, selection=selection).learn("multiple", rng=0)
    sys.stdout.buffer.write(network.activity(data_set("single", rng=1)).output.tobytes())
"""
    plain = dict(os.environ)
    found = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    plain["NPY_DISABLE_CPU_FEATURES"] = " ".join(found)
    run = subprocess.run([sys.executable, "-c", script], env=plain, capture_output=True, check=True)
    here = [
        trained("multiple", selection=selection).activity(data_set("single", rng=1)).output
        for selection in (True, False)
    ]
    assert_allclose(np.frombuffer(run.stdout), np.ravel(here), atol=1e-4)


def blank(*shape):
    return np.zeros(shape), np.zeros(shape)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model(gain=0), "gain"),
        (lambda: Model(decay=-1), "decay"),
        (lambda: Model(steps=1.5), "steps"),
        (lambda: Model(luminance="grey"), "luminance"),
        (lambda: Model(selection="yes"), "selection"),
        (lambda: Model(unit_area="no"), "unit_area"),
        (lambda: MAIN_READING.energies(objects((9, 1, [255]))), "from 0 to 1"),
        (lambda: Model(target_width_px=np.nan), "target_width_px"),
        (lambda: replace(Model(), output_start=np.inf), "output_start"),
        (lambda: CrossCorrelation(gain=-1), "gain"),
        (lambda: Model().learn("real", rng=0), "'single', 'double', 'multiple'.*not 'real'"),
        (lambda: Model().learn(np.zeros((5, 82)), rng=0), "must be Stimuli"),
        (lambda: Model().learn(Stimuli(*blank(5, 82)), rng=0), "lack true disparities"),
        (lambda: Model(luminance="raw").energies(objects((9, 1, [255]))), "from 0 to 1"),
        (lambda: trained("single").estimate(Stereogram(*blank(1, 80))), r"\(1, 82\), not \(1, 80"),
        (lambda: trained("single").estimate(Stereogram(*blank(2, 82))), "one scan line"),
        (lambda: trained("single").estimate(BAR), "must be a Stereogram"),
        (lambda: trained("single").estimate(BAR.pair(0), surfaces=3), "surfaces must be 1 or 2"),
        (lambda: CrossCorrelation().estimate(BAR.pair(0), surfaces=0), "surfaces"),
        (lambda: Stimuli(*blank(2, 81)), "81 px long"),
        (lambda: Stimuli(*blank(2, 82), [1, 2, 3]), "2 rows"),
        (lambda: Stimuli(*blank(1, 82), [np.inf]), "infinity"),
        (lambda: data_set("single", count=0, rng=0), "count"),
        (lambda: data_set("single", margin_px=30, rng=0), "margin_px"),
        (lambda: objects(), "one or more objects"),
        (lambda: objects(([10, 20], [1, 2, 3], [1])), "one for each stimulus"),
        (lambda: objects(([], 1, [1])), "one for each stimulus"),
        (lambda: fit_gaussians([0, 1, 0]), "shape"),
        (lambda: fit_gaussians([0, 1, 0, np.nan]), "NaN"),
        (lambda: score([0, 1, 2], [0, 1]), "shape"),
        (lambda: score([1, 1, 1], [0, 1, 2]), "not all the same"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
