"""The encoding population (Eqs 1 to 5), and the decoder that it learns (Eqs 6 and 7)."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from stereolib.core import _checks
from stereolib.core._checks import Array, Rng
from stereolib.core.energy import gabor
from stereolib.core.stereogram import Stereogram
from stereolib.models.read2010 import _filters, _noise, _tuning


@_checks.plain_numbers
@dataclass(frozen=True, kw_only=True)
class Model:
    """Binocular correlation detectors, each aimed at zero vertical disparity.

    Arrays of responses end in the axes of `shape`: orientation, frequency, phase shift and
    preferred horizontal disparity.

    Attributes:
        orientations_deg: θ, anticlockwise from vertical (stated).
        frequencies_cpp: f, in cycles per pixel (inferred from the stated periods; the paper
            prints the second as 0.112).
        phase_shifts_rad: Δφ (stated).
        max_disparity_px: Cells and templates cover whole pixels to this distance (stated).
        sigma_periods: The envelope's σ times f (stated in the Methods; the paper's Figures 3 and
            6 have 0.25).
        mean_spikes: U, the mean spike count for an uncorrelated stimulus (stated).
        size_px: The images' width and height (stated).
        compensation: Multiplies the position shift with which Eq 1 cancels a phase shift. At 1
            (inferred from the prose) it overshoots, and a quarter of the cells peak 1 or 2 px from
            zero vertical disparity. ``"exact"`` (ours) finds the factor for each phase shift that
            puts every peak of `expected_correlations` on zero.
        zero_mean: Whether to take from each field enough of its envelope that it ignores uniform
            light (chosen; the paper does not say).

    Example:
        >>> model = Model()
        >>> model.shape
        (6, 5, 5, 21)
        >>> c = model.noise_correlations((3, 0), images=1, rng=0)[0]
        >>> c[0, 0, 2, model.disparities_px == 3].round(4)
        array([1.])
    """

    orientations_deg: tuple[float, ...] = (-60, -30, 0, 30, 60, 90)
    frequencies_cpp: tuple[float, ...] = (0.2, 0.1189, 0.0707, 0.042, 0.025)
    phase_shifts_rad: tuple[float, ...] = (-math.pi / 2, -math.pi / 4, 0, math.pi / 4, math.pi / 2)
    max_disparity_px: int = 10
    sigma_periods: float = 0.35
    mean_spikes: float = 1.0
    size_px: int = 81
    compensation: float | Literal["exact"] = 1.0
    zero_mean: bool = False

    def __post_init__(self) -> None:
        for name in ("orientations_deg", "frequencies_cpp", "phase_shifts_rad"):
            values = _checks.finite_array(name, getattr(self, name))
            if values.ndim != 1 or values.size == 0:
                raise ValueError(f"{name} must be a sequence of at least one number")
            object.__setattr__(self, name, tuple(values.tolist()))
        if not all(0 < frequency <= 0.5 for frequency in self.frequencies_cpp):
            raise ValueError("frequencies_cpp must be above 0 and at most 0.5 cycles per pixel")
        _checks.positive(sigma_periods=self.sigma_periods, mean_spikes=self.mean_spikes)
        if not isinstance(self.compensation, str):
            _checks.finite(compensation=self.compensation)
        elif self.compensation != "exact":
            raise ValueError(f"compensation must be a number or 'exact', not {self.compensation!r}")
        _checks.one_of((False, True), zero_mean=self.zero_mean)
        _checks.whole(1, max_disparity_px=self.max_disparity_px, size_px=self.size_px)
        if self.max_disparity_px >= self.size_px:
            raise ValueError(f"max_disparity_px must be less than size_px, {self.size_px}")

    @property
    def disparities_px(self) -> Array:
        """The cells' preferred horizontal disparities, and the templates' dx and dy."""
        return np.arange(-self.max_disparity_px, self.max_disparity_px + 1)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The numbers of orientations, frequencies, phase shifts and preferred disparities."""
        return (
            len(self.orientations_deg),
            len(self.frequencies_cpp),
            len(self.phase_shifts_rad),
            len(self.disparities_px),
        )

    @property
    def position_shifts_px(self) -> tuple[Array, Array]:
        """Each cell's left field's centre minus its right field's, in x and in y (Eq 1)."""
        theta, frequency, phase_shift, preferred = self._cells()
        if self.compensation == "exact":
            periods = _tuning.peak_offsets(
                self.phase_shifts_rad, self.sigma_periods, self.zero_mean
            )
            along = periods[:, None] / frequency
        else:
            along = self.compensation * phase_shift / (2 * np.pi * frequency)
        return preferred - along * np.cos(theta), -along * np.sin(theta)

    def correlations(self, pair: Stereogram) -> Array:
        """Return each cell's binocular correlation C (Eq 4), after removing each image's mean."""
        _checks.instance(Stereogram, pair=pair)
        if pair.shape != (self.size_px, self.size_px):
            raise ValueError(
                f"pair has shape {pair.shape}; crop it to {self.size_px} × {self.size_px}, "
                "or change size_px"
            )
        eyes = np.stack([pair.left, pair.right])
        eyes /= np.abs(eyes).max() or 1  # C ignores a common scale, but its squares would overflow
        eyes -= eyes[:, :1, :1].copy()  # so that a blank image becomes exactly zero
        eyes -= eyes.mean(axis=(1, 2), keepdims=True)
        return self._correlations(*eyes[..., None])[0]

    def spikes(self, correlations: ArrayLike, *, rng: Rng = None) -> Array:
        """Draw Poisson counts with mean U(1 + C), from correlations of any shape."""
        rates = _checks.finite_array("correlations", correlations)
        if rates.size and not -1.0001 <= rates.min() <= rates.max() <= 1.0001:
            raise ValueError("correlations must lie from -1 to 1")
        rates += 1
        # A mean of exactly zero uses no random number, so rounding would shift all later draws.
        np.maximum(rates, 1e-12, out=rates)
        rates *= self.mean_spikes
        return _checks.generator(rng).poisson(rates)

    def noise_stereogram(self, disparity_px: tuple[int, int], *, rng: Rng = None) -> Stereogram:
        """Return the paper's stimulus: Gaussian noise with one disparity, in whole pixels."""
        dx, dy = self._whole_disparity(disparity_px)
        left, right = _noise.pairs(self.size_px, dx, dy, 1, _checks.generator(rng))
        return Stereogram(left[..., 0], right[..., 0])

    def noise_correlations(
        self, disparity_px: tuple[int, int], *, images: int, rng: Rng = None
    ) -> Array:
        """Return C for many fresh noise stereograms, as ``[image, *shape]``.

        The noise is contrast already, so no mean is removed.
        """
        dx, dy = self._whole_disparity(disparity_px)
        _checks.whole(1, images=images)
        stream, result = _checks.generator(rng), np.empty((images, *self.shape))
        for part in np.split(result, range(_noise.BATCH, images, _noise.BATCH)):
            pairs = _noise.pairs(self.size_px, dx, dy, len(part), stream, np.float64)
            part[:] = self._correlations(*pairs)
        return result

    def expected_correlations(self, dx_px: ArrayLike, dy_px: ArrayLike) -> Array:
        """Return the mean of C over noise images in closed form, as ``[..., *shape]``.

        The disparities broadcast and need not be whole. The formula ignores the image's border,
        and takes a cell's even and odd outputs to be independent and equally strong, which is
        less true the smaller ``sigma_periods`` is, and with ``zero_mean``.
        """
        theta, frequency, phase_shift, _ = self._cells()
        shift_x, shift_y = self.position_shifts_px
        x = _checks.finite_array("dx_px", dx_px)[..., None, None, None, None] - shift_x
        y = _checks.finite_array("dy_px", dy_px)[..., None, None, None, None] - shift_y
        cos, sin = frequency * np.cos(theta), frequency * np.sin(theta)
        return _tuning.mean_correlation(
            x * cos + y * sin, y * cos - x * sin, phase_shift, self.sigma_periods, self.zero_mean
        )

    def learn(
        self,
        *,
        rng: Rng = None,
        images: int = 500,
        method: Literal["shared", "independent", "expected"] = "shared",
    ) -> "Decoder":
        """Store the mean spike counts at every disparity (Eq 5), and return their decoder.

        Args:
            rng: Seed or generator for the noise images.
            images: Stereograms for each disparity (stated).
            method: ``"independent"`` draws every stereogram afresh, as the paper does.
                ``"shared"`` (chosen) cuts all disparities from the same canvases: each template
                has the same distribution, and it is several times faster. ``"expected"`` uses
                `expected_correlations` and no images.
        """
        _checks.one_of(("shared", "independent", "expected"), method=method)
        _checks.whole(1, images=images)
        if method == "expected":
            # A cell's tuning depends on dx − d alone, so the cells with d = 0 give all of it.
            grid, reach = self.disparities_px, 2 * self.max_disparity_px
            few, offsets = replace(self, max_disparity_px=1), np.arange(-reach, reach + 1)
            tuning = few.expected_correlations(offsets, grid[:, None])[..., 1]
            mean = np.moveaxis(tuning[:, reach + grid[:, None] - grid], 2, -1)
        else:
            add_up = _filters.shared if method == "shared" else _filters.independent
            bank, stream = _bank(self, np.float32), _checks.generator(rng)
            mean = self._arrange(add_up(bank, self.size_px, self.max_disparity_px, images, stream))
            mean /= images
        mean += 1  # in place, since the templates are large
        mean *= self.mean_spikes
        return Decoder(self, mean)

    def _cells(self) -> tuple[Array, ...]:
        axes = np.radians(self.orientations_deg), self.frequencies_cpp, self.phase_shifts_rad
        return tuple(np.meshgrid(*axes, self.disparities_px, indexing="ij"))

    def _correlations(self, left: Array, right: Array) -> Array:
        # Double precision, or a last digit could change a spike count and then an estimate.
        each = _filters.correlations(_bank(self, np.float64), left, right)
        return self._arrange(np.moveaxis(np.reshape(each, (len(each), -1, left.shape[-1])), -1, 0))

    def _arrange(self, values: Array) -> Array:
        """From a bank's ``[..., frequency, channel and cell]`` to ``[..., *shape]``."""
        orientations, _, *rest = self.shape
        return values.reshape(*values.shape[:-1], orientations, *rest).swapaxes(-4, -3)

    def _whole_disparity(self, disparity_px: tuple[int, int]) -> tuple[int, int]:
        values = _checks.finite_array("disparity_px", disparity_px)
        if values.shape != (2,) or (values % 1).any():
            raise ValueError(f"disparity_px must be (dx, dy) in whole pixels, not {disparity_px!r}")
        if np.abs(values).max() >= self.size_px:
            raise ValueError(f"disparity_px must be smaller than the image, {self.size_px} px")
        return int(values[0]), int(values[1])


@dataclass(frozen=True, eq=False)
class Decoder:
    """One template for each disparity, to match responses against. `Model.learn` makes one.

    Both axes of a surface ``[dy, dx]`` run through ``model.disparities_px``, so draw it with
    ``origin="lower"``.

    Attributes:
        model: The encoding population.
        templates: W, the mean spike counts, as a read-only ``[dy, dx, *model.shape]``.

    Example:
        >>> model = Model()
        >>> decoder = model.learn(method="expected")
        >>> decoder.decode(1 + model.expected_correlations(4, -3))
        array([ 4., -3.])
    """

    model: Model
    templates: Array = field(repr=False)

    def __post_init__(self) -> None:
        templates = _checks.finite_array("templates", self.templates)
        steps = len(self.model.disparities_px)
        wanted = (steps, steps, *self.model.shape)
        if templates.shape != wanted:
            raise ValueError(f"templates must have shape {wanted}, not {templates.shape}")
        _checks.keep(self, templates=templates)

    @cached_property
    def _scales(self) -> Array:
        return np.concatenate([_centre(row.copy())[1] for row in self.templates])

    def match(self, counts: ArrayLike) -> Array:
        """Return Pearson's r (Eq 6) of counts ``[..., *model.shape]``, as ``[..., dy, dx]``.

        A response that is the same in every cell matches nothing, and gives zeros.
        """
        responses = _checks.finite_array("counts", counts)
        if responses.shape[-4:] != self.model.shape:
            raise ValueError(f"counts must end in shape {self.model.shape}, not {responses.shape}")
        rows, scales = _centre(responses)
        # The rows sum to zero, so the templates need no centred copy.
        r = rows @ self.templates.reshape(-1, rows.shape[1]).T * scales[:, None] * self._scales
        return r.reshape(*responses.shape[:-4], *self.templates.shape[:2])

    def decode(self, counts: ArrayLike) -> Array:
        """Return the best template's ``[..., (dx, dy)]``, or NaN if no r is positive (Eq 7)."""
        r, grid = self.match(counts), self.model.disparities_px
        flat = r.reshape(*r.shape[:-2], grid.size**2)
        row, column = np.divmod(flat.argmax(axis=-1), grid.size)
        best = np.stack([grid[column], grid[row]], axis=-1)
        return np.where(flat.max(axis=-1, keepdims=True) > 0, best, np.nan)

    def surface(self, pair: Stereogram, *, rng: Rng = None) -> Array:
        """Return the decoding cells' response P (Eq 7) to one showing of a pair, as ``[dy, dx]``.

        With the same seed, `estimate` gives its peak. If either image is blank it is all zeros.
        """
        return np.maximum(self.match(self._counts(pair, rng)), 0)

    def estimate(self, pair: Stereogram, *, rng: Rng = None) -> tuple[float, float]:
        """Return ``(dx, dy)`` at the centre of a pair, from one draw of the spike counts.

        Both are NaN if either image is blank, or if no template matches positively.
        """
        dx, dy = self.decode(self._counts(pair, rng))
        return float(dx), float(dy)

    def _counts(self, pair: Stereogram, rng: Rng) -> Array:
        correlations = self.model.correlations(pair)
        # Without a stimulus, some template would still match the spontaneous spikes by chance.
        return self.model.spikes(correlations, rng=rng) if correlations.any() else correlations


def _centre(responses: Array) -> tuple[Array, Array]:
    """Remove each response's mean, in place. Return them as rows, and 1 / length (0 if flat)."""
    rows = responses.reshape(-1, np.prod(responses.shape[-4:]))
    rows -= rows[:, :1].copy()  # so that a flat response becomes exactly zero
    rows -= rows.mean(axis=1, keepdims=True)
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    return rows, 1 / np.where(lengths > 0, lengths, np.inf)


@lru_cache(maxsize=4)
def _bank(model: Model, dtype: type) -> _filters.Bank:
    """Eq 2. Each eye takes half of the position shift and half of the phase shift."""
    theta, _, phase_shift, _ = (each[:, 0, :, 0].ravel() for each in model._cells())
    shift_x, shift_y = model.position_shifts_px
    pixels = np.arange(model.size_px) - (model.size_px - 1) / 2
    # A field is a Gabor function and, if its mean is taken off, a second term without stripes.
    weights = [1.0, -_tuning.mean_weight(model.sigma_periods)][: 1 + model.zero_mean]

    def factors(offsets: Array, frequency: float, shares: Array) -> Array:
        wave = partial(gabor, sigma_px=model.sigma_periods / frequency)
        channels = list(zip(offsets, shares, strict=True))
        carriers = [frequency, 0][: len(weights)]
        return np.array([[wave(u, frequency_cpp=f * s) for u, s in channels] for f in carriers])

    def band(index: int, half: float) -> _filters.Band:
        frequency = model.frequencies_cpp[index]
        x = pixels - half * shift_x[:, index].reshape(len(theta), -1, 1)
        y = -pixels - half * shift_y[:, index, :, 0].reshape(-1, 1)  # rows run downwards
        scales = np.outer(weights, np.exp(-1j * half * phase_shift))[..., None]
        of_y = scales * factors(y, frequency, np.sin(theta))
        return _filters.Band(of_y, factors(x, frequency, np.cos(theta)), dtype)

    return [(band(index, 0.5), band(index, -0.5)) for index in range(model.shape[1])]
