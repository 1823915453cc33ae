"""Iterators that fetch draws ahead, and hand them out one by one."""

from __future__ import annotations

import os
import weakref
from time import monotonic
from typing import TYPE_CHECKING, Any, Generic, SupportsIndex, TypeVar

from ._encoding import Fields
from ._transport import Steps

if TYPE_CHECKING:
    from ._handles import AsyncSampler, Sampler

Source = TypeVar("Source", "Sampler", "AsyncSampler")

_LEAST_FETCH = 16

_iterators: weakref.WeakSet[_Ahead[Any]] = weakref.WeakSet()


class _Ahead(Generic[Source]):
    """With a seed, it gives the draws of that seed in order, however many it has had to drop."""

    def __init__(self, source: Source, labels: bool, seed: SupportsIndex | None, max_age: float,
                 ahead: int, options: Fields) -> None:
        if ahead < 1 or not max_age >= 0:
            raise ValueError("ahead must be 1 or more, and max_age 0 or more")
        if unfit := options.keys() - {"exclude", "missing", "selection", "max_stale_ms", "stream"}:
            raise TypeError(f"iter_draws() does not take {min(unfit)}; use draw() or sample()")
        self._source: Source = source
        self._labels, self._seed, self._options = labels, seed, options
        self._max_age, self._ahead = max_age, ahead
        self._draws: list[Any] = []  # the next one is last
        self._start = self._end = 0  # the offsets of the latest fetch
        self._expiry = 0.0
        _iterators.add(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._source, self._labels, None, self._max_age, self._ahead,
                            self._options)

    def _diverge(self) -> None:
        """In a forked child. The parent goes on with these draws, and with the seed."""
        self._draws, self._seed = [], None

    def _fetch(self) -> Steps[Any]:
        """Returns the next draw, and keeps twice as many as were used of the last fetch."""
        self._end -= len(self._draws)
        self._draws = []
        count = min(max(2 * (self._end - self._start), _LEAST_FETCH), self._ahead)
        while True:
            offset, expiry = self._end, monotonic() + self._max_age
            draws = yield from self._request(count, offset)
            # If another task has fetched meanwhile, a seed has given both the same draws.
            if self._seed is None or self._end == offset:
                break
            if self._draws:
                return self._draws.pop()
        self._start, self._end = offset, offset + count
        self._draws, self._expiry = draws[:0:-1], expiry
        return draws[0]

    def _request(self, count: int, offset: int) -> Steps[list[Any]]:
        place = {} if self._seed is None else {"seed": self._seed, "offset": offset}
        if not self._labels:
            numbers = yield from self._source._array("draws", count=count, **place, **self._options)
            return list(numbers.tolist())
        sample = yield from self._source._sample("draws", count=count, **place, **self._options)
        if sample.labels is None:
            raise ValueError("the items have no labels; remove labels=True")
        return list(sample.labels)


class Draws(_Ahead["Sampler"]):
    def __iter__(self) -> Draws:
        return self

    def __next__(self) -> Any:
        if self._draws and monotonic() < self._expiry:
            return self._draws.pop()
        return self._source._run(self._fetch())


class AsyncDraws(_Ahead["AsyncSampler"]):
    def __aiter__(self) -> AsyncDraws:
        return self

    async def __anext__(self) -> Any:
        if self._draws and monotonic() < self._expiry:
            return self._draws.pop()
        return await self._source._run(self._fetch())


def _diverge_all() -> None:
    for iterator in _iterators:
        iterator._diverge()


if hasattr(os, "register_at_fork"):  # Windows has no fork()
    os.register_at_fork(after_in_child=_diverge_all)
