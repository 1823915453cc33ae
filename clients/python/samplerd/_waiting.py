"""The only code that differs between blocking and awaiting.

The rest of the package never waits. It is written as generators, which yield what they wait for.
`run` drives one by blocking the thread, and `run_async` by suspending the task.
"""

import asyncio
import selectors
import socket
import time
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, Protocol, TypeVar

T = TypeVar("T")

# poll() has no limit on a descriptor's number and, unlike epoll, needs no descriptor of its own.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class Wait(Protocol):
    def block(self) -> Any: ...

    async def suspend(self) -> Any: ...


Waits = Generator[Wait, Any, T]


class Pause(NamedTuple):
    seconds: float

    def block(self) -> None:
        time.sleep(self.seconds)

    async def suspend(self) -> None:
        await asyncio.sleep(self.seconds)


class BlockingCall(NamedTuple):
    """For what has no form that does not block, such as looking up a host."""

    function: Callable[[], Any]

    def block(self) -> Any:
        return self.function()

    async def suspend(self) -> Any:
        return await asyncio.to_thread(self.function)


class Readiness:
    """Until a socket can be read or written. It raises TimeoutError, and can be used again."""

    def __init__(self, watched: socket.socket, event: int, timeout: float | None) -> None:
        self._descriptor, self._event, self._timeout = watched.fileno(), event, timeout
        self._selector = _Selector()
        self._selector.register(self._descriptor, event)

    def holds(self) -> bool:
        return bool(self._selector.select(0))

    def block(self) -> None:
        if not self._selector.select(self._timeout):
            raise TimeoutError("timed out")

    async def suspend(self) -> None:
        loop = asyncio.get_running_loop()
        watch, forget = ((loop.add_reader, loop.remove_reader)
                         if self._event == selectors.EVENT_READ
                         else (loop.add_writer, loop.remove_writer))
        woken = asyncio.Event()
        watch(self._descriptor, woken.set)
        timer = None if self._timeout is None else loop.call_later(self._timeout, woken.set)
        try:
            await woken.wait()
        finally:
            forget(self._descriptor)
            if timer:
                timer.cancel()
        if not self.holds():
            raise TimeoutError("timed out")


def run(waits: Waits[T]) -> T:
    """Whatever interrupts a wait is raised inside the generator, so that it can clean up."""
    try:
        wait = next(waits)
        while True:
            try:
                outcome = wait.block()
            except BaseException as failure:
                wait = waits.throw(failure)
            else:
                wait = waits.send(outcome)
    except StopIteration as end:
        result: T = end.value
        return result


async def run_async(waits: Waits[T]) -> T:
    try:
        wait = next(waits)
        while True:
            try:
                outcome = await wait.suspend()
            except BaseException as failure:
                wait = waits.throw(failure)
            else:
                wait = waits.send(outcome)
    except StopIteration as end:
        result: T = end.value
        return result
