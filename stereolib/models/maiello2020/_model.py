"""The whole model, and the paper's experiment with the model as its participant."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from threading import current_thread, main_thread

import joblib
import numpy as np
from numpy.random import Generator

from stereolib.core import _checks
from stereolib.core._checks import Array, Rng
from stereolib.core.psychophysics import Staircase, Trials
from stereolib.core.stereogram import DisparityMap, Stereogram
from stereolib.core.sweep import sweep
from stereolib.models.maiello2020 import _kernels, _readout, _stimuli
from stereolib.models.maiello2020._cortex import Cortex, decode
from stereolib.models.maiello2020._logpolar import LogPolar, to_cortex
from stereolib.models.maiello2020._readout import Readout
from stereolib.models.maiello2020._stimuli import FIELDS_DEG, FREQUENCIES_CPD, SIZE_PX

#: Three down, one up, for 75 trials (stated), in arcseconds from peak to trough (levels chosen).
STAIRCASE = Staircase(start=128, ceiling=2048)
# Each thread holds its own images: about 30 MB, or 120 MB for two scales without a mapping.
_MOST_THREADS = 4


@_checks.plain_numbers
@dataclass(frozen=True, kw_only=True)
class Model:
    """A foveated observer: log-polar sampling, V1 and MT, and a Fourier read-out.

    Attributes:
        mapping: The retina-to-cortex mapping, or None to filter the images directly.
        cortex: V1, MT and the decoder.
        readout: How a disparity map becomes an answer.

    Example:
        >>> Model().trial("fovea", 0.5, 60.0, rng=0)
        True
    """

    mapping: LogPolar | None = LogPolar()  # noqa: RUF009 (frozen)
    cortex: Cortex = Cortex()  # noqa: RUF009
    readout: Readout = Readout()  # noqa: RUF009

    def __post_init__(self) -> None:
        if not isinstance(self.mapping, LogPolar | None):
            raise ValueError(f"mapping must be a LogPolar or None, not {self.mapping!r}")
        _checks.instance(Cortex, cortex=self.cortex)
        _checks.instance(Readout, readout=self.readout)

    def estimate(self, pair: Stereogram, *, rng: Rng = None) -> DisparityMap:
        """Return horizontal disparity in image pixels, for a pair fixated at its centre.

        The decoded vectors go back through the mapping's Jacobian and are divided by
        `Cortex.gain`, so that small disparities come out with a gain near 1. "Small" is up to
        about two cortical pixels, which is 2.5% of the distance from the centre. The gain fades
        within about 35 pixels of the centre, where the filters are finer than the image. The blind
        spot and the corners are NaN, as is the whole map if an image is blank.

        Neural noise is included, and is large: about 0.6% of the distance from the centre, at each
        pixel. ``Cortex(v1_noise=0, mt_noise=0)`` removes it.
        """
        decoded = self.decode(pair, rng=rng) / self.cortex.gain
        for eye in pair.left, pair.right:  # the middle row usually settles whether it is blank
            if all(np.all(part == eye[0, 0]) for part in (eye[len(eye) // 2], eye)):
                return DisparityMap(np.full(pair.shape, np.nan))
        horizontal = _readout.component("horizontal", self.mapping, decoded)
        if self.mapping is not None:
            widths_px = self.mapping.radii_px[:, None] * math.log(self.mapping.growth)
            horizontal = self.mapping.to_retina(horizontal * widths_px)
        return DisparityMap(horizontal)

    def decode(self, pair: Stereogram, *, rng: Rng = None) -> Array:
        """Return the decoder's raw output (the paper's Eq 16), in cortical pixels.

        The shape is ``(2, rings, sectors)``: disparity along the radius, then round the ring.
        Without a mapping it is ``(2, rows, columns)``: downward, then rightward.
        """
        _checks.instance(Stereogram, pair=pair)
        self._check_shape("the pair's images", pair.shape)
        sheets = to_cortex(self.mapping, _kernels.contrast(pair.left, pair.right))
        rows, columns = map(range, sheets.shape[1:])
        wrap = self.mapping is not None
        found = decode(self.cortex, sheets, rows, columns, wrap, _checks.generator(rng))
        return found.astype(float)

    def trial(
        self,
        field: str,
        frequency_cpd: float,
        amplitude_arcsec: float,
        rng: Rng = None,
        *,
        phase_rad: float | None = None,
    ) -> bool:
        """Show a fresh `corrugation` of random tilt, and return whether the answer was right."""
        _stimuli.check_stimulus(field, frequency_cpd, amplitude_arcsec, phase_rad)
        self._check_shape("the stimuli", (SIZE_PX, SIZE_PX))
        answer = _observers([self], field, frequency_cpd, phase_rad)
        return answer([amplitude_arcsec], _checks.generator(rng))[0]

    def study(
        self,
        fields: Sequence[str] = tuple(FIELDS_DEG),
        frequencies_cpd: Sequence[float] = FREQUENCIES_CPD,
        *,
        staircase: Staircase = STAIRCASE,
        phase_rad: float | None = None,
        rng: Rng = None,
        progress: str | None = None,
    ) -> dict[str, list[Trials]]:
        """Run a staircase of `trial` for each field and frequency, as one sweep.

        Returns:
            For each field, the trials at each frequency. Levels are in arcseconds.

        Example:
            >>> brief = Staircase(start=64, ceiling=2048, n_trials=6)
            >>> Model().study(["fovea"], [0.7], staircase=brief, rng=0)["fovea"][0].levels
            array([64., 64., 64., 32., 32., 32.])
        """
        return compare(
            [self],
            fields,
            frequencies_cpd,
            staircase=staircase,
            phase_rad=phase_rad,
            rng=rng,
            progress=progress,
        )[0]

    def _check_shape(self, images: str, shape: tuple[int, int]) -> None:
        if self.mapping is not None and self.mapping.shape != shape:
            raise ValueError(
                f"{images} have shape {shape} but the mapping is for {self.mapping.shape}; "
                f"use Model(mapping=LogPolar(shape={shape}, rings=...))"
            )


@_checks.plain_numbers
def compare(
    models: Sequence[Model],
    fields: Sequence[str] = tuple(FIELDS_DEG),
    frequencies_cpd: Sequence[float] = FREQUENCIES_CPD,
    *,
    staircase: Staircase = STAIRCASE,
    phase_rad: float | None = None,
    rng: Rng = None,
    progress: str | None = None,
) -> list[dict[str, list[Trials]]]:
    """Return each model's `Model.study`, as it would be alone with the same seed.

    Each model follows its own staircases, but on any one trial all see the same noise, tilt and
    phase. That leaves less of their differences to chance, and is quicker for models that share a
    mapping. At most four staircases run at once, which bounds the memory.

    Example:
        >>> brief = Staircase(start=8, ceiling=2048, n_trials=20)
        >>> models = [Model(), Model(cortex=Cortex(mt_noise=2))]
        >>> usual, noisy = compare(models, ["fovea"], [0.7], staircase=brief, rng=0)
        >>> bool(usual["fovea"][0].levels[-1] < noisy["fovea"][0].levels[-1])
        True
    """
    if not (isinstance(models, Sequence) and models and all(isinstance(m, Model) for m in models)):
        raise ValueError(f"models must be a list of at least one Model, not {models!r}")
    for model in models:
        model._check_shape("the stimuli", (SIZE_PX, SIZE_PX))
    names = [fields] if isinstance(fields, str) else list(fields)
    frequencies = _checks.finite_array("frequencies_cpd", frequencies_cpd).ravel().tolist()
    _checks.instance(Staircase, staircase=staircase)
    conditions = [(field, frequency) for field in names for frequency in frequencies]
    for field, frequency in conditions:
        _stimuli.check_stimulus(field, frequency, staircase.ceiling, phase_rad)
    many = joblib.cpu_count() > _MOST_THREADS and current_thread() is main_thread()
    workers = _MOST_THREADS if many else None

    def run(group: list[Model], condition: tuple[str, float], stream: Generator) -> list[Trials]:
        observers = _observers(group, *condition, phase_rad)
        return staircase.run_together(observers, len(group), rng=stream)

    # Only one mapping's matrices are kept, so the mappings take turns, with equal generators.
    mappings, random = dict.fromkeys(model.mapping for model in models), _checks.generator(rng)
    generators = [random, *(copy.deepcopy(random) for _ in range(len(mappings) - 1))]
    studies: list[dict[str, list[Trials]]] = [{field: [] for field in names} for _ in models]
    for mapping, generator in zip(mappings, generators, strict=True):
        members = [k for k, model in enumerate(models) if model.mapping == mapping]
        group = [models[k] for k in members]
        for field in names:  # a spare trial builds the matrices once, not once on each thread
            _observers(group, field, 0, 0)([0.0] * len(group), np.random.default_rng(0))
        runs = sweep(
            partial(run, group), conditions, rng=generator, workers=workers, progress=progress
        )
        for (field, _), records in zip(conditions, runs, strict=True):
            for k, trials in zip(members, records, strict=True):
                studies[k][field].append(trials)
    return studies


def _observers(
    models: Sequence[Model], field: str, frequency_cpd: float, phase_rad: float | None
) -> Callable[[list[float], Generator], list[bool]]:
    """A trial for models with one mapping: each sees the same texture, at its own amplitude."""
    mapping, eyes = models[0].mapping, _stimuli.screen(field)
    window = *_readout.stimulated(mapping, field), mapping is not None

    def trial(amplitudes_arcsec: list[float], rng: Generator) -> list[bool]:
        rightward, guess = (rng.random(2) < 0.5).tolist()
        phase = rng.uniform(0, 2 * np.pi) if phase_rad is None else phase_rad
        carrier, noise_seed = _stimuli.pink_noise(field, rng), rng.integers(2**63)
        answers = [False] * len(models)
        for amplitude in set(amplitudes_arcsec):
            _stimuli.render(carrier, field, frequency_cpd, amplitude, rightward, phase, eyes)
            sheets, decoded = to_cortex(mapping, eyes, *_stimuli.annulus_px(field)), {}
            for k in np.flatnonzero(np.equal(amplitudes_arcsec, amplitude)).tolist():
                cortex, readout = models[k].cortex, models[k].readout
                if cortex not in decoded:
                    noise = Generator(np.random.SFC64(noise_seed))
                    decoded[cortex] = decode(cortex, sheets, *window, noise)
                evidence = _readout.evidence(readout, mapping, field, decoded[cortex])
                answers[k] = (evidence > 0 if evidence else guess) == rightward
        return answers

    return trial
