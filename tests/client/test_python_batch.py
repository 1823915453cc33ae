"""Calls in a batch give what they give alone."""

import math
import uuid

import numpy
import pytest

import samplerd
from relay import lose_reply

pytestmark = pytest.mark.one_store


def comparable(result):
    if isinstance(result, numpy.ndarray):
        return result.dtype, result.shape, repr(result.tolist())
    if hasattr(result, "__dict__"):
        return {name: comparable(value) for name, value in vars(result).items()}
    return result


def test_reads_give_what_they_give_alone(client):
    rows = client.create(fitness={"a": [0, math.inf], "b": [1, 2], "c": None, "d": [4, 0]},
                         data=["abcd", [1], None, {}], selection={"scheme": "nsga2"})
    logs = client.create(log_weights=[0, -math.inf, 1])
    calls = [
        (rows.best, 3, {"include": "values,data"}), (rows.parents, 0, {}), (rows.item, "a", {}),
        (rows.sample_parents, 4, {"seed": 1, "include": "values,data"}), (rows.survivors, 2, {}),
        (rows.items, {"include": "data"}), (rows.describe, {}), (logs.items, {}),
        (logs.sample, 5, {"seed": 2, "probabilities": True}), (logs.counts, 99, {"seed": 3}),
        (client.one_shot(weights=numpy.ones(9)).draw, 5, {"seed": 4}),
        (client.one_shot(family="norm").draw, 5, {"seed": 5}), (client.choice, 9, 4, {"seed": 6})]
    with client.batch() as batch:
        pending = [batch.submit(method, *arguments, **options)
                   for method, *arguments, options in calls]
    for each, (method, *arguments, options) in zip(pending, calls):
        assert comparable(each.result()) == comparable(method(*arguments, **options))


def test_writes_go_in_order_in_one_request_and_apply_once(relay, pauses):
    client = samplerd.Client(relay.url)
    island, genome = client.population(weights=[], capacity=9), [1]
    relay.faults.append(lose_reply)
    with client.batch() as batch:
        label = batch.submit(island.add, 1, genome)
        genome.append(2)
        batch.submit(island.update, add={0: 1}.items())
        taken = batch.submit(island.take, by="decrement", include="values,data")
        with pytest.raises(RuntimeError, match="not been answered"):
            label.result()
    assert len(relay.requests) == 3
    assert (taken.result().labels, taken.result().data) == ([label.result()], [[1]])
    assert island.items().values.tolist() == [1]


def test_a_failure_stops_nothing_and_is_not_lost(client):
    table = client.create(weights=[1])
    with pytest.raises(samplerd.VersionMismatch), client.batch() as batch:
        batch.submit(table.pinned('"other"').delete)
        later = batch.submit(table.update, set={0: 2})
    assert later.result().version == 2

    with client.batch(raise_on_error=False) as batch:
        deleted, gone = batch.submit(table.delete), batch.submit(table.draw)
    assert deleted.result() is None
    with pytest.raises(samplerd.NotFound):
        gone.result()


def test_a_batch_can_be_repeated_by_its_key(client):
    table = client.create(weights=[1])
    for _ in range(2):
        with client.batch(idempotency_key=table.id) as batch:
            batch.submit(table.update, add={0: 1})
            batch.submit(table.update, add={0: 1})
    assert table.items().values.tolist() == [3]


@pytest.mark.parametrize("call, message", [
    (lambda client: [print], "not a method"), (lambda client: [client.metrics], "cannot go"),
    (lambda client: [client.one_shot(file=b"1").draw], "file cannot"),
    (lambda client: [samplerd.Client("127.0.0.1:1").distribution("a").draw], "not at")])
def test_a_block_that_raises_sends_nothing(client, call, message):
    table = client.create(weights=[1])
    with pytest.raises((TypeError, ValueError), match=message), client.batch() as batch:
        batch.submit(table.delete)
        batch.submit(*call(client))
    assert table.describe().version == 1
    with pytest.raises(RuntimeError, match="is over"):
        batch.submit(table.delete)


def test_a_refused_write_stays_refused_when_the_batch_is_sent_again(relay, pauses):
    client = samplerd.Client(relay.url)
    name = f"table-{uuid.uuid4()}"
    relay.faults.append(lose_reply)
    with client.batch(raise_on_error=False) as batch:
        deleted = batch.submit(client.distribution(name).delete)
        made = batch.submit(client.create, name, weights=[1])
    assert made.result().describe().version == 1
    with pytest.raises(samplerd.NotFound):
        deleted.result()
