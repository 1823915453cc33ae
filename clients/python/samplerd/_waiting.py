"""The only code that differs between blocking and awaiting.

The rest of the package never waits. It is written as generators, which yield what they wait for.
`run` drives one by blocking the thread, and `run_async` by suspending the task.
"""

import asyncio
import select
import socket
import time
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, Protocol, TypeVar

T = TypeVar("T")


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

    def __init__(self, watched: socket.socket, *, to_write: bool, timeout: float | None) -> None:
        self._descriptor, self._to_write, self._timeout = watched.fileno(), to_write, timeout
        self._poll: Callable[[float | None], object] = self._select
        # poll() has no limit on a descriptor's number. Windows lacks it, and has no such limit.
        if hasattr(select, "poll"):
            poller = select.poll()
            poller.register(self._descriptor, select.POLLOUT if to_write else select.POLLIN)
            self._poll = poller.poll

    def _select(self, milliseconds: float | None) -> bool:
        watched, seconds = [self._descriptor], milliseconds and milliseconds / 1000
        return any(select.select([], watched, [], seconds) if self._to_write
                   else select.select(watched, [], [], seconds))

    def holds(self) -> bool:
        return bool(self._poll(0))

    def block(self) -> None:
        if not self._poll(self._timeout and 1000 * self._timeout):
            raise TimeoutError("timed out")

    async def suspend(self) -> None:
        loop = asyncio.get_running_loop()
        watch, forget = ((loop.add_writer, loop.remove_writer) if self._to_write
                         else (loop.add_reader, loop.remove_reader))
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
