"""NumPy's choice(), with the indices drawn by the daemon."""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy
from numpy.typing import ArrayLike

from ._encoding import Fields
from ._results import Floats, Integers
from ._transport import Steps

Draw = Callable[[Fields], Steps[Integers]]  # one shot, from a definition and its options

# Other values, and another rule for the method in _weighted(), change what a seed gives.
_MAX_SPARSENESS = 4  # a range of up to this many times the sample's size is sent as a table
_MAX_RANDINT = 2**53  # the widest range of the daemon's family


def _shape_of(size: Any) -> tuple[int, ...]:
    lengths = () if size is None else size if numpy.ndim(size) else [size]
    shape = tuple(map(operator.index, lengths))
    if any(length < 0 for length in shape):
        raise ValueError("size must not be negative")
    return shape


def _probabilities(p: ArrayLike, length: int) -> Floats:
    """The sum may be off by the square root of the precision, as in NumPy."""
    if numpy.ndim(p) == 0:
        raise TypeError("p must be a sequence")
    chances = numpy.asarray(p, numpy.float64)
    precision = float(numpy.finfo(numpy.float64).eps)
    if isinstance(p, numpy.ndarray) and p.dtype.kind == "f":
        precision = max(precision, float(numpy.finfo(p.dtype).eps))

    if chances.shape != (length,):
        raise ValueError(f"p must be 1-dimensional and have the same size as a, which is {length}")
    total = float(chances.sum())
    if math.isnan(total):
        raise ValueError("probabilities contain NaN")
    if (chances < 0).any():
        raise ValueError("probabilities are not non-negative")
    if abs(total - 1) > math.sqrt(precision):
        raise ValueError(f"probabilities do not sum to 1, but to {total}")
    return chances


def _weighted(draw: Draw, weights: Floats, count: int, replace: bool,
              seed: int | None) -> Steps[Integers]:
    """A cdf table is the quickest to build, and an alias table the quickest to draw from."""
    return draw({"weights": weights, "method": "cdf" if count < len(weights) else "alias",
                 "count": count, "seed": seed, "replace": replace})


def _integers(draw: Draw, length: int, count: int, seed: int | None) -> Steps[Integers]:
    """At most `count` independent integers below `length`. A larger count extends a smaller one."""
    if length <= _MAX_RANDINT:
        return (yield from draw({"family": "randint", "params": {"low": 0, "high": length},
                                 "count": count, "seed": seed}))
    high, low = (yield from _integers(draw, 2**32, 2 * count, seed)).reshape(count, 2).T
    wide: Integers = (high << 31 | low >> 1) >> (63 - (length - 1).bit_length())
    return wide[wide <= length - 1]


def _uniform(draw: Draw, length: int, count: int, replace: bool,
             seed: int | None) -> Steps[Integers]:
    """Without replacement, repeats are skipped, which leaves every order equally likely. Where they
    would be many, the range is sent as a table of equal weights."""
    if not replace and length <= _MAX_SPARSENESS * count:
        return (yield from _weighted(draw, numpy.ones(length), count, replace, seed))
    drawn = count if replace else count + count // 4
    while True:
        indices = yield from _integers(draw, length, drawn, seed)
        if not replace:
            indices = indices[numpy.sort(numpy.unique(indices, return_index=True)[1])]
        if len(indices) >= count:
            return indices[:count]
        drawn *= 2


def choice(draw: Draw, a: ArrayLike, size: int | Iterable[int] | None, replace: bool,
           p: ArrayLike | None, seed: int | None, axis: int) -> Steps[Any]:
    pool, shape = numpy.asarray(a), _shape_of(size)
    count = math.prod(shape)
    try:
        length = pool.shape[axis] if pool.ndim else operator.index(pool.item())
    except TypeError:
        raise ValueError(f"a must be a sequence or an integer, not {type(a).__name__}") from None
    if length <= 0 < count:
        raise ValueError("a must be a positive integer or not empty, unless no samples are taken")
    if length > 2**63:
        raise ValueError("a must be at most 2**63")
    chances = None if p is None else _probabilities(p, length)
    if not replace and count > length:
        raise ValueError("cannot take a larger sample than population when replace is False")

    if count == 0:
        indices = numpy.zeros(0, numpy.int64)
    elif chances is None:
        indices = yield from _uniform(draw, length, count, bool(replace), seed)
    else:
        indices = yield from _weighted(draw, chances, count, bool(replace), seed)

    if pool.ndim == 0:
        return indices.item() if size is None else indices.reshape(shape)
    if size is None:
        return pool.take(indices[0], axis)
    others = pool.shape[:axis], pool.shape[axis:][1:]
    return pool.take(indices, axis).reshape(others[0] + shape + others[1])
