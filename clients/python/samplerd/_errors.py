"""The daemon's problems as exceptions."""

import json


class Error(Exception):
    """A request failed. The attributes are the fields of the daemon's problem."""

    code: str = "unexpected_reply"
    detail: str = ""
    status: int | None = None  # None if no reply came
    pointer: str | None = None
    line: int | None = None


class BadRequest(Error, ValueError):
    """The daemon refused the input, and changed nothing."""


class NotEnoughItems(BadRequest):
    """There is nothing to draw, or fewer distinct items than were asked for."""


class NotFound(Error, LookupError):
    """There is no such distribution or item."""


class VersionMismatch(Error):
    """The distribution has changed since it was pinned, or exists and must not be overwritten."""


class Unavailable(Error, ConnectionError):
    """Every attempt failed. A write may have happened: repeat it with `idempotency_key`."""

    code = "unavailable"
    idempotency_key: str | None = None


_BY_CODE = {"not_enough_items": NotEnoughItems, "not_found": NotFound}
_BY_STATUS = {400: BadRequest, 413: BadRequest, 415: BadRequest, 422: BadRequest,
              412: VersionMismatch,
              429: Unavailable, 502: Unavailable, 503: Unavailable, 504: Unavailable}


def from_reply(status: int, body: bytes) -> Error:
    """The exception for a reply that is no success. It may be a proxy's, in any format."""
    try:
        problem = json.loads(body)
        code, detail = str(problem["code"]), str(problem["detail"])
    except (ValueError, LookupError, TypeError):
        problem, code = {}, ""
        detail = f"HTTP status {status}, with the body {body[:200].decode(errors='replace')!r}"

    kind = _BY_CODE.get(code, _BY_STATUS.get(status, Error))
    code, pointer, line = code or kind.code, problem.get("pointer"), problem.get("line")
    place = f" at line {line}" if line else f" at {pointer}" if pointer else ""
    error = kind(f"{code}{place}: {detail}")
    error.code, error.detail, error.status = code, detail, status
    error.pointer, error.line = pointer, line
    return error


def from_failure(url: str, cause: Exception) -> Unavailable:
    """The exception for a request that got no complete reply."""
    detail = f"no reply from {url} ({type(cause).__name__}: {cause})"
    error = Unavailable(detail)
    error.code, error.detail, error.__cause__ = "no_reply", detail, cause
    return error
