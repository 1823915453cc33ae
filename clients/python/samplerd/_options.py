"""The keywords that methods take, for type checkers.

They are the API's fields, and None leaves one out. At run time every keyword goes to the daemon,
which checks it. A choice among words is a `str`, so that it may come from a program's arguments.
"""

import os
from collections.abc import Iterable, Mapping
from typing import IO, Any, SupportsFloat, SupportsIndex, TypedDict

Integer = SupportsIndex | None
Real = SupportsFloat | None
Word = str | None
Flag = bool | None
Many = Iterable[Any] | None  # a list, an array, a mapping or any other iterable
Words = str | Iterable[str] | None


class Selection(TypedDict, total=False):
    """How fitness becomes a chance to be drawn."""

    scheme: Word
    goal: Words
    shift: Flag
    size: Integer
    entrants: Word
    pressure: Real
    decay: Real
    temperature: Real
    best: Integer
    epsilon: Real | str


class _Adjustable(TypedDict, total=False):
    selection: Selection | Mapping[str, Any] | None
    exponent: Real
    method: Word
    capacity: Integer
    evict: Word


class _Stored(TypedDict, total=False):
    name: Word
    ttl_seconds: Real


class _File(Selection, total=False):
    """Beside a file the fields of a selection may stand by themselves, as in a query."""

    file: str | os.PathLike[str] | bytes | IO[Any] | None
    content_type: Word
    scale: Word
    dtype: Word
    charset: Word
    weight_column: int | str | Many
    label_column: int | Word
    violation_column: int | Word
    delimiter: Word
    decimal: Word
    header: Flag
    comments: Flag
    skip: Integer
    footer: Integer
    totals: Word
    blanks: Word
    layout: Word
    duplicates: Word


class Definition(_Adjustable, _File, total=False):
    weights: Many
    log_weights: Many
    fitness: Many
    labels: Many
    data: Many
    violations: Many
    columns: Integer
    base: Integer
    digits: Integer
    pmf: Word
    log_pmf: Word
    pdf: Word
    log_pdf: Word
    family: Word
    params: Mapping[str, SupportsFloat] | None
    support: Many
    start: Many
    log_concave: Flag


class Registration(Definition, _Stored, total=False):
    dry_run: Flag


class Changes(_Adjustable, _Stored, total=False):
    if_epoch: Word


class _Reading(TypedDict, total=False):
    selection: Selection | Mapping[str, Any] | None
    max_stale_ms: Integer


class _Excluding(TypedDict, total=False):
    exclude: Many
    missing: Word


class Streaming(_Reading, _Excluding, total=False):
    stream: Integer


class Counting(Streaming, total=False):
    seed: Integer
    spread: Word


class Drawing(Counting, total=False):
    offset: Integer
    replace: Flag
    at_most: Flag
    output: Word
    key: int | str | Many
    salt: int | Word
    uniforms: Many
    bits: Word
    debias: Flag


class Sampling(Drawing, total=False):
    include: Words
    probabilities: Flag
    densities: Flag
    beta: Real


class Mating(Counting, total=False):
    offset: Integer
    distinct: Flag


class SamplingParents(Mating, total=False):
    include: Words


class Surviving(_Reading, total=False):
    at_most: Flag


class SamplingBest(Surviving, total=False):
    include: Words


class Taking(_Excluding, total=False):
    by: Word
    seed: Integer
    at_most: Flag
    include: Words
    if_epoch: Word
