"""The daemon's problems as exceptions."""

import json
import ssl
from typing import Any

HOW_TO_GET_A_DAEMON = ("`make run` in samplerd's sources builds and starts one, and `make install` "
                       "puts it on PATH for `with samplerd.serve() as client:`")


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


class DefinitionConflict(BadRequest):
    """The population exists with another definition. `pointer` names the field."""


class NotFound(Error, LookupError):
    """There is no such distribution or item."""


class VersionMismatch(Error):
    """The distribution is not at the pinned version or epoch, or must not be overwritten."""


class Unavailable(Error, ConnectionError):
    """Every attempt failed. A write may have happened: repeat it with `idempotency_key`."""

    code = "unavailable"
    idempotency_key: str | None = None


_BY_CODE = {"not_enough_items": NotEnoughItems, "not_found": NotFound,
            "definition_conflict": DefinitionConflict}
_BY_STATUS: dict[int | None, type[Error]] = {
    400: BadRequest, 413: BadRequest, 415: BadRequest, 422: BadRequest, 412: VersionMismatch,
    429: Unavailable, 502: Unavailable, 503: Unavailable, 504: Unavailable}


def from_problem(status: int | None, problem: dict[str, Any]) -> Error:
    code, detail = str(problem["code"]), str(problem["detail"])
    kind = _BY_CODE.get(code, _BY_STATUS.get(status, Error))
    code, pointer, line = code or kind.code, problem.get("pointer"), problem.get("line")
    place = f" at line {line}" if line else f" at {pointer}" if pointer else ""
    error = kind(f"{code}{place}: {detail}")
    error.code, error.detail, error.status = code, detail, status
    error.pointer, error.line = pointer, line
    return error


def from_reply(status: int, body: bytes) -> Error:
    """The exception for a reply that is no success. It may be a proxy's, in any format."""
    try:
        return from_problem(status, json.loads(body))
    except (ValueError, LookupError, TypeError):
        detail = f"HTTP status {status}, with the body {body[:200].decode(errors='replace')!r}"
        return from_problem(status, {"code": "", "detail": detail})


def from_failure(url: str, cause: Exception, has_connected: bool) -> Unavailable:
    """The exception for a request that got no complete reply."""
    detail = f"no reply from {url} ({type(cause).__name__}: {cause})"
    if not has_connected and not isinstance(cause, ssl.SSLError):
        detail += f". If a daemon runs elsewhere, set SAMPLERD_URL. If not, {HOW_TO_GET_A_DAEMON}"
    error = Unavailable(detail)
    error.code, error.detail, error.__cause__ = "no_reply", detail, cause
    return error
