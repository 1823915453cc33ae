"""Several calls in one request."""

from __future__ import annotations

import json
import uuid
from collections.abc import Callable, Coroutine
from typing import Any, Generic, ParamSpec, TypeVar

from . import _errors
from ._calls import Awaiting, Blocking, steps_of
from ._connection import Reply
from ._encoding import JSON, Content, as_json, for_json, given
from ._results import parse
from ._transport import Request, Steps, Transport

P = ParamSpec("P")
T = TypeVar("T")


class Pending(Generic[T]):
    """A call in a batch."""

    def __init__(self, steps: Steps[T]) -> None:
        self._steps = steps
        self._outcome: list[T] = []
        self._error: _errors.Error | None = None

    def result(self) -> T:
        """What the call returned. If it failed, this raises its error."""
        if self._error:
            raise self._error
        if not self._outcome:
            raise RuntimeError("the batch has not been answered; it is sent when its block ends")
        return self._outcome[0]

    def _finish(self, answer: Reply | _errors.Error) -> Steps[None]:
        """The rare call that needs further requests sends them alone."""
        try:
            while True:
                request = (self._steps.send(answer) if isinstance(answer, Reply)
                           else self._steps.throw(answer))
                try:
                    answer = yield request
                except _errors.Error as error:
                    answer = error
        except StopIteration as end:
            self._outcome.append(end.value)
        except _errors.Error as error:
            self._error = error


def _answer_of(entry: dict[str, Any], key: str) -> Reply | _errors.Error:
    if entry["status"] < 300:
        return Reply(entry["status"], given({"etag": entry.get("etag")}), b"", entry.get("body"))
    error = _errors.from_reply(entry["status"], json.dumps(entry.get("body")).encode())
    if isinstance(error, _errors.Unavailable):
        error.idempotency_key = key
    return error


class _Batch:
    def __init__(self, transport: Transport, raise_on_error: bool,
                 idempotency_key: str | None) -> None:
        self._transport, self._raise_on_error = transport, raise_on_error
        self._key = idempotency_key or str(uuid.uuid4())
        self._calls: list[tuple[Pending[Any], str]] = []
        self._entries: list[bytes | memoryview] = []
        self._is_over = False

    def _submit(self, method: Any, /, *arguments: Any, **keywords: Any) -> Pending[Any]:
        """The request is encoded at once, so the caller may go on to change its arguments."""
        steps = steps_of(method, *arguments, **keywords)
        if self._is_over:
            raise RuntimeError("the batch is over; start another")
        if method.__self__._transport.url != self._transport.url:
            raise ValueError(f"{method.__self__!r} is not at the batch's daemon")
        request = next(steps, None)
        if request is None or not request.target.startswith("/v1/"):
            raise TypeError(f"this call of {method.__name__}() cannot go in a batch")

        # A write without a key of its own goes by the batch's, which also keeps a refusal. So a
        # repeat cannot carry it out after the writes that followed it.
        keyed = given({"Idempotency-Key": request.idempotency_key or None})
        self._entries.append(as_json(given({
            "method": request.method, "path": request.target,
            "headers": {**request.headers, **keyed} or None,
            "body": None if request.fields is None else for_json(request.fields)})).body)
        pending = Pending(steps)
        self._calls.append((pending, request.idempotency_key or self._key))
        return pending

    def _end(self, has_failed: bool) -> Steps[None]:
        """A block that raised sends nothing."""
        was_over, self._is_over = self._is_over, True
        if has_failed or was_over or not self._calls:
            return
        content = Content("", b'{"requests":[%b]}' % b",".join(self._entries),
                          {"Content-Type": JSON})
        reply = yield Request("POST", "/v1/batch", {}, lambda _: content, is_write=True,
                              idempotency_key=self._key)
        for (pending, key), entry in zip(self._calls, parse(reply)["replies"], strict=True):
            yield from pending._finish(_answer_of(entry, key))
        if self._raise_on_error:
            for pending, _ in self._calls:
                pending.result()


class Batch(_Batch, Blocking):
    """Collects calls, and sends them in one request when its `with` block ends."""

    def __enter__(self) -> Batch:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._run(self._end(has_failed=kind is not None))

    def submit(self, method: Callable[P, T], /, *arguments: P.args,
               **keywords: P.kwargs) -> Pending[T]:
        """Adds a call of a client's or a handle's method."""
        return self._submit(method, *arguments, **keywords)


class AsyncBatch(_Batch, Awaiting):
    """A Batch for `async with`."""

    async def __aenter__(self) -> AsyncBatch:
        return self

    async def __aexit__(self, kind: object, *_: object) -> None:
        await self._run(self._end(has_failed=kind is not None))

    def submit(self, method: Callable[P, Coroutine[Any, Any, T]], /, *arguments: P.args,
               **keywords: P.kwargs) -> Pending[T]:
        return self._submit(method, *arguments, **keywords)
