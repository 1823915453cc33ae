"""Makes one method serve both clients.

A method is written once, as Steps, and marked with `@operation`. A class that inherits it together
with `Blocking` returns its result, and one that does with `Awaiting` returns a coroutine.
"""

import asyncio
import functools
import weakref
from collections.abc import Callable, Coroutine
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar, cast, overload

from ._transport import Steps, Transport
from ._waiting import run, run_async

P = ParamSpec("P")
T = TypeVar("T")
Result = TypeVar("Result", covariant=True)

# Each call that is under way holds a socket, and a process may often open no more than 1,024.
_MAX_CALLS = 64

_turns: weakref.WeakKeyDictionary[Transport, tuple[asyncio.AbstractEventLoop, asyncio.Semaphore]]
_turns = weakref.WeakKeyDictionary()


class Blocking:
    _transport: Transport

    def _run(self, steps: Steps[T]) -> T:
        return run(self._transport.perform(steps))


class Awaiting:
    _transport: Transport

    async def _run(self, steps: Steps[T]) -> T:
        async with self._turn():
            return await run_async(self._transport.perform(steps))

    def _turn(self) -> asyncio.Semaphore:
        """A semaphore belongs to one event loop, and a client may outlive that."""
        loop, known = asyncio.get_running_loop(), _turns.get(self._transport)
        if known is None or known[0] is not loop:
            known = _turns[self._transport] = loop, asyncio.Semaphore(_MAX_CALLS)
        return known[1]


class Operation(Protocol, Generic[P, Result]):
    """How a type checker sees a method that `operation` made."""

    @overload
    def __get__(self, instance: Blocking, owner: object) -> Callable[P, Result]: ...

    @overload
    def __get__(self, instance: Awaiting,
                owner: object) -> Callable[P, Coroutine[Any, Any, Result]]: ...


def operation(steps: Callable[Concatenate[Any, P], Steps[T]]) -> Operation[P, T]:
    @functools.wraps(steps)
    def method(self: Blocking | Awaiting, /, *arguments: Any, **keywords: Any) -> Any:
        return self._run(steps(self, *arguments, **keywords))

    setattr(method, "steps", steps)
    return cast("Operation[P, T]", method)


def steps_of(method: Any, *arguments: Any, **keywords: Any) -> Steps[Any]:
    """What a call of a bound method would do."""
    if not hasattr(method, "steps"):
        raise TypeError(f"{method!r} is not a method of a client or handle that sends a request")
    steps: Steps[Any] = method.steps(method.__self__, *arguments, **keywords)
    return steps
