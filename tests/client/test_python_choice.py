"""Client.choice() behaves as NumPy's does."""

import itertools
import math

import numpy
import pytest

from harness.laws import assert_law

pytestmark = pytest.mark.one_store

POOLS = [4, numpy.int8(4), numpy.array(4), 1, 0, -1, 4.0, "abcd", None, {1, 2, 3, 4}, [], range(4),
         list("abcd"), [0.5, 1, 2, 3], numpy.arange(8, dtype=numpy.uint8).reshape(4, 2),
         numpy.zeros((0, 3)), numpy.array([None, "a", {}, 2], object)]
SIZES = [None, 0, 1, 3, 5, numpy.int32(2), (), (2, 2), [1, 3], (2, 0), numpy.array([2, 1]), -1,
         (2, -1)]
CHANCES = [[0.1, 0.2, 0.3, 0.4], (0.5, 0, 0, 0.5), [0, 1, 0, 0], [0.5, 0.5], [1, 2, 3, 4], [], 1,
           [0.25, 0.25, 0.25, 0.25 + 1e-9], [0.25, 0.25, 0.25, 0.25 + 1e-7], [[0.25] * 4],
           numpy.array([0.25, 0.25, 0.25, 0.2501], numpy.float32), [-0.5, 0.5, 0.5, 0.5],
           [math.nan, 0, 0, 1], [math.inf, 0, 0, 1], [0] * 4, list("abcd"), [-0.0, 0, 0, 1]]


def outcome(choose, *arguments, **keywords):
    """All that does not depend on chance."""
    try:
        result = choose(*arguments, **keywords)
    except (ValueError, TypeError, IndexError) as error:
        return next(kind for kind in (ValueError, TypeError, IndexError) if isinstance(error, kind))
    if isinstance(result, (numpy.ndarray, numpy.generic)):
        return type(result), result.shape, result.dtype
    return "object" if getattr(arguments[0], "dtype", None) == object else type(result)


def assert_same_outcomes(client, cases, **keywords):
    theirs = numpy.random.default_rng(1).choice
    differences = [(case, ours, expected) for case in cases
                   if (ours := outcome(client.choice, *case, **keywords))
                   != (expected := outcome(theirs, *case, **keywords))]
    assert differences == []


def test_shapes_types_and_errors_without_p(client):
    cases = [(a, size, replace) for a in POOLS for size in SIZES for replace in (True, False)
             if not (numpy.ndim(a) == 2 and isinstance(size, tuple) and not size)]  # NumPy's bug
    assert_same_outcomes(client, [*cases, (4, 2.0), (4, (1, 2.5)), (2**63, 2), (2**63 + 1, 2)])


def test_shapes_types_and_errors_with_p(client):
    assert_same_outcomes(client, itertools.product([4, list("abcd"), 0], [None, 0, 3, (1, 2)],
                                                   [True, False], CHANCES))


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -3, 3])
def test_an_axis(client, axis):
    cube = numpy.arange(24).reshape(2, 3, 4)
    assert_same_outcomes(client, [(cube, size) for size in (None, 5, (5, 6))], axis=axis)
    if axis < cube.ndim:
        indices = client.choice(cube.shape[axis], (5, 6), seed=1)
        assert (client.choice(cube, (5, 6), seed=1, axis=axis) == cube.take(indices, axis)).all()


def test_the_law_with_replacement(client):
    p = [0.1, 0, 0.6, 0.3]
    assert_law(client.choice(list("abcd"), 20_000, p=p, seed=1), dict(zip("abcd", p)))
    assert_law(client.choice(7, 20_000, seed=2), [1] * 7)
    assert_law([client.choice(4, p=p, seed=seed) for seed in range(1000)], p)


@pytest.mark.parametrize("p", [None, [0.1, 0.6, 0.3]])
def test_the_law_without_replacement(client, p):
    w = p or [1 / 3] * 3
    law = {(i, j): w[i] * w[j] / (1 - w[i]) for i, j in itertools.permutations(range(3), 2)}
    assert_law([tuple(client.choice(3, 2, False, p, seed)) for seed in range(1500)], law)


@pytest.mark.parametrize("replace", [True, False])
@pytest.mark.parametrize("length", [20_000, 20_001, 10**12, 2**53, 2**53 + 1, 3 * 2**61, 2**63 - 1])
def test_a_long_range_is_uniform_in_its_high_and_low_digits(client, length, replace):
    draws = client.choice(length, 5000, replace, seed=3).tolist()
    assert len(draws) == 5000 and (replace or len(set(draws)) == 5000)
    assert_law([10 * draw // length for draw in draws], [1] * 10)
    assert_law([draw % 16 for draw in draws], [1] * 16)


@pytest.mark.parametrize("a, p", [(100, None), (10**9, None), (100, [0.01] * 100)])
def test_a_seed_replays(client, a, p):
    first, again, other, fresh, fresh_again = (client.choice(a, 20, p=p, seed=seed).tolist()
                                               for seed in (0, 0, 1, None, None))
    assert first == again != other and fresh != fresh_again


P = [0.1, 0.2, 0.3, 0.15, 0.25]


@pytest.mark.parametrize("a, replace, p, expected", [
    (5, True, P, [3, 2, 0, 2]),
    (5, True, P, [4, 4, 1, 3, 3]),
    (5, False, P, [3, 2, 0, 4]),
    (5, False, P, [4, 1, 3, 2, 0]),
    (100, True, None, [35, 36, 85, 81, 50]),
    (20, False, None, [9, 7, 1, 5, 15]),
    (21, False, None, [7, 18, 17, 10, 8]),
    (2**53, True, None, [5878671693427502, 7749755228367948]),
    (2**53 + 1, True, None, [4201818176919425, 481493912336145]),
    (2**63, False, None, [6019759815266497021, 2151330906582745884])])
def test_what_a_seed_gives_never_changes(client, a, replace, p, expected):
    """There is a case on each side of every threshold at which choice() changes its method."""
    assert client.choice(a, len(expected), replace, p, seed=42).tolist() == expected
