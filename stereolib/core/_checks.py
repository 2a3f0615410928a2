"""Argument checks that raise a ValueError naming the argument and the remedy."""

import functools
import inspect
import math
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Rng: TypeAlias = int | np.random.Generator | None
_Callable = TypeVar("_Callable", bound=Callable[..., Any])


def plain(value: Any) -> Any:
    """Return NumPy scalars as Python's own, also inside a tuple or list.

    Arithmetic on a NumPy scalar keeps its type, so a ``uint8`` wraps and a ``float16`` overflows.
    """
    if type(value) in (tuple, list):
        items = [plain(item) for item in value]
        changed = any(new is not old for new, old in zip(items, value, strict=True))
        return type(value)(items) if changed else value
    scalar = isinstance(value, np.generic) or (type(value) is np.ndarray and value.ndim == 0)
    if scalar and value.dtype.kind in "biuf":
        return float(value) if value.dtype.kind == "f" else value.item()
    return value


def plain_numbers(target: _Callable) -> _Callable:
    """Give `plain` arguments to a function, or to the methods of a class (above ``@dataclass``)."""
    if isinstance(target, type):
        for name, member in list(vars(target).items()):
            if isinstance(member, classmethod):
                setattr(target, name, classmethod(plain_numbers(member.__func__)))
            elif inspect.isfunction(member) and (name == "__init__" or not name.startswith("_")):
                setattr(target, name, plain_numbers(member))
        return target

    @functools.wraps(target)
    def call(*values: Any, **named: Any) -> Any:
        return target(*map(plain, values), **{name: plain(named[name]) for name in named})

    return cast(_Callable, call)


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(plain(rng))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"rng must be a whole number of at least 0, a numpy Generator or None, not {rng!r}"
        ) from error


def streams(rng: Any, count: int) -> list[np.random.Generator]:
    """Return independent generators."""
    if isinstance(rng, np.random.RandomState):
        rng = np.frombuffer(rng.bytes(16), "<u4")  # it cannot spawn, so it seeds one that can
    return generator(rng).spawn(count)


def keep(owner: object, **fields: Any) -> None:
    """Set a frozen dataclass's fields to their checked values, and make arrays read-only."""
    for name, value in fields.items():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        object.__setattr__(owner, name, value)


def _is_number(value: Any) -> bool:
    value = plain(value)
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def finite(**values: Any) -> None:
    for name, value in values.items():
        if not _is_number(value):
            raise ValueError(f"{name} must be a finite number, not {value!r}")


def positive(**values: Any) -> None:
    for name, value in values.items():
        if not (_is_number(value) and value > 0):
            raise ValueError(f"{name} must be a finite number above zero, not {value!r}")


def between(low: float, high: float, **values: Any) -> None:
    """Require finite values from ``low`` to ``high``, ends included."""
    for name, value in values.items():
        if not (_is_number(value) and low <= plain(value) <= high):
            span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise ValueError(f"{name} must be a finite number {span}, not {value!r}")


def whole(minimum: int, **values: Any) -> None:
    for name, value in values.items():
        if not (_is_number(value) and isinstance(plain(value), Integral) and int(value) >= minimum):
            raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}")


def one_of(choices: Collection[Any], **values: Any) -> None:
    for name, value in values.items():
        if not ((value is None or np.isscalar(plain(value))) and plain(value) in tuple(choices)):
            raise ValueError(
                f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}"
            )


def instance(kind: type, **values: Any) -> None:
    for name, value in values.items():
        if not isinstance(value, kind):
            made = kind.__name__
            raise ValueError(
                f"{name} must be a {made}, not {type(value).__name__}; make one with {made}(...)"
            )


def real_array(name: str, value: ArrayLike) -> Array:
    """Return a float64 copy, so that integer images cannot wrap when subtracted."""
    if getattr(value, "mode", None) in ("P", "PA"):
        raise ValueError(
            f"{name} is a palette image, whose values are not greys; use its .convert('L')"
        )
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, array).astype(np.float64)
    return array.astype(np.float64, order="C")


def column(name: str, value: ArrayLike) -> Array:
    """Like `real_array`, for numbers as tables hand them over. A missing entry becomes NaN.

    pandas keeps a column as Python objects once it has held a blank, even after that row is gone.
    """
    if not (hasattr(value, "__array__") and np.asarray(value).dtype == object):
        return real_array(name, value)
    cells = np.asarray(value)
    values = np.full(cells.shape, np.nan)
    for place, cell in np.ndenumerate(cells):
        if isinstance(cell, Real | np.bool_):
            values[place] = cell
        elif cell is not None and type(cell).__name__ != "NAType":
            raise ValueError(f"{name} must hold real numbers, not {cell!r}")
    return values


def finite_column(name: str, value: ArrayLike) -> Array:
    return finite_array(name, column(name, value))


def finite_array(name: str, value: ArrayLike) -> Array:
    array = real_array(name, value)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity; replace those values first")
    return array


def image(name: str, value: ArrayLike) -> Array:
    array = finite_array(name, value)
    if array.ndim != 2:
        remedy = "give rows and columns"
        if array.ndim > 2 and array.squeeze().ndim == 2:
            remedy = "drop the axis of length 1 with numpy.squeeze"
        elif array.ndim == 3 and {2, 3, 4} & {array.shape[0], array.shape[2]}:
            remedy = "convert colour to grey, or give one picture of a batch"
        raise ValueError(f"{name} must be 2-D but has shape {array.shape}; {remedy}")
    if array.size == 0:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    return array
