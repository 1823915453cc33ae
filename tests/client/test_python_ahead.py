"""iter_draws() fetches ahead, and still gives each draw once."""

import itertools
import multiprocessing
import pickle

import pytest

import samplerd
from harness.timing import PATIENCE
from relay import answer

pytestmark = pytest.mark.one_store


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """It stands still, unless a test moves it."""
    now = [1000.0]
    monkeypatch.setattr("samplerd._ahead.monotonic", lambda: now[0])
    return now


def first(draws, count):
    return list(itertools.islice(draws, count))


def test_few_requests_give_a_seeds_draws_whatever_is_dropped(relay, clock):
    law = samplerd.Client(relay.url, retries=0).one_shot(family="norm")
    draws = law.iter_draws(seed=1, ahead=1000)
    got = first(draws, 3000)
    assert len(relay.requests) == 8
    clock[0] += 1
    relay.faults.append(answer(503))
    with pytest.raises(samplerd.Unavailable):
        next(draws)
    assert got + first(draws, 50) == law.draw(3050, seed=1).tolist()


def test_a_write_shows_after_max_age(client, clock):
    table = client.create(weights={"old": 1, "new": 0, "never": 9})
    draws = table.iter_draws(labels=True, max_age=5, exclude=iter(["never"]))
    assert next(draws) == "old"
    table.update(set={"old": 0, "new": 1})
    clock[0] += 4.9
    assert next(draws) == "old"
    clock[0] += 0.2
    assert set(first(draws, 99)) == {"new"}


@pytest.mark.parametrize("seed", [None, 1])
def test_no_copy_repeats_a_draw(client, seed):
    """Two of these 401 doubles are equal by chance in about one run of 10^10."""
    draws = client.one_shot(family="norm").iter_draws(seed=seed)
    seen, fork = [next(draws)], multiprocessing.get_context("fork")
    results = fork.Queue()
    for _ in range(2):
        child = fork.Process(target=lambda: results.put(first(draws, 100)))
        child.start()
        seen += results.get(timeout=PATIENCE)
        child.join()
    seen += first(pickle.loads(pickle.dumps(draws)), 100) + first(draws, 100)
    assert len(set(seen)) == 401


def test_what_cannot_be_fetched_in_pieces_is_refused(client):
    table = client.one_shot(weights=[1, 2])
    with pytest.raises(TypeError, match="replace"):
        table.iter_draws(replace=False)
    with pytest.raises(ValueError, match="ahead"):
        table.iter_draws(ahead=0)
    with pytest.raises(ValueError, match="no labels"):
        next(table.iter_draws(labels=True))
