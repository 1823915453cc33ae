"""Whether a stored population is the one that a definition describes, its members aside."""

import math
from typing import Any

from . import _errors
from ._encoding import SCALES, Fields
from ._options import Selection
from ._results import Description

# What a field means where it is left out. Those that are not here count only if they are given.
_DEFAULTS = {"capacity": None, "evict": "oldest", "method": "alias", "exponent": 1}
_SELECTION_DEFAULTS = {"scheme": "roulette", "goal": "max", "shift": False, "size": 2,
                       "entrants": "independent", "pressure": 1.5, "decay": 0.975,
                       "temperature": 1, "best": None, "epsilon": 0}


def _goal(goal: Any) -> Any:
    """One word means the same as that word for each column."""
    goals = goal.split(",") if isinstance(goal, str) else list(goal)
    return goals[0] if len(set(goals)) == 1 else goals


def _meaning(definition: Fields) -> dict[str, Any]:
    """The fields by their pointers, with defaults filled in."""
    source = next((name for name in SCALES if name in definition), None)
    flat = {name: definition[name] for name in Selection.__optional_keys__ if name in definition}
    selection = _SELECTION_DEFAULTS | flat | dict(definition.get("selection", {}))
    selection["goal"] = _goal(selection["goal"])
    return {"/scale": source or definition.get("scale", "weights"),
            **{f"/{name}": definition.get(name, default) for name, default in _DEFAULTS.items()},
            **{f"/selection/{name}": value for name, value in selection.items()}}


def _optional_fields(stored: Description) -> dict[str, Any]:
    life = stored.expires_at and (stored.expires_at - stored.updated_at).total_seconds()
    return {"name": stored.name, "ttl_seconds": life,
            **{name: stored.definition[name] for name in ("base", "digits", "columns")
               if name in stored.definition}}


def _agree(pointer: str, asked: Any, kept: Any) -> bool:
    if pointer == "/ttl_seconds":  # times are kept to the millisecond
        return math.isclose(asked, kept or 0, abs_tol=1e-3)
    return bool(asked == kept)


def check(id: object, definition: Fields, stored: Description) -> None:
    """Raises DefinitionConflict for the first field that differs."""
    wanted, found = _meaning(definition), _meaning(stored.definition)
    for name, value in _optional_fields(stored).items():
        if name in definition:
            wanted[f"/{name}"], found[f"/{name}"] = definition[name], value
    for pointer, asked in wanted.items():
        if not _agree(pointer, asked, found[pointer]):
            raise _errors.from_problem(None, {
                "code": "definition_conflict", "pointer": pointer,
                "detail": f"{id} exists with {pointer.rpartition('/')[2]}={found[pointer]!r}, and "
                          f"this definition has {asked!r}. Use another id, join it as it is with "
                          "population(id), or change it with configure() or replace()"})
