"""AsyncClient does what Client does, and never holds up the event loop."""

import asyncio
import inspect
import threading

import numpy
import pytest

import samplerd
from harness.timing import PATIENCE
from relay import answer, cut_reply, lose_reply, pass_on, withhold_reply

pytestmark = pytest.mark.one_store


@pytest.mark.parametrize("name", ["Client", "Sampler", "Distribution", "Population", "Batch"])
def test_both_have_the_same_methods(name):
    def methods(kind):
        return {name: list(inspect.signature(method).parameters) for name, method
                in inspect.getmembers(kind, inspect.isfunction) if not name.startswith("_")}

    assert methods(getattr(samplerd, name)) == methods(getattr(samplerd, f"Async{name}")) != {}


def test_a_tour(api, client):
    async def tour():
        async with samplerd.AsyncClient(api.url) as waiting:
            weights = numpy.arange(1e6)  # more than a socket's buffer holds
            table = await waiting.create("async-tour", weights=weights)
            assert (await table.items()).values.tolist() == weights.tolist()
            expected = client.distribution("async-tour").draw(60, seed=1).tolist()
            draws = table.iter_draws(seed=1)
            assert [await anext(draws) for _ in range(10)] == expected[:10]
            together = await asyncio.gather(*(anext(draws) for _ in range(50)))
            assert sorted(together) == sorted(expected[10:])

            pinned = await table.pinned()
            async with waiting.batch() as batch:
                updated = batch.submit(table.update, set={0: 1})
            assert updated.result().version == 2
            with pytest.raises(samplerd.VersionMismatch):
                await pinned.draw()
            assert [each.size async for each in waiting.distributions("async-tour")] == [10**6]
            assert await waiting.choice(["a", "b"], p=[0, 1]) == "b"
            await table.delete()

    asyncio.run(tour())


def test_many_tasks_and_several_loops_share_a_client(relay, client):
    population = client.population(weights=[1, 2, 3], capacity=9)
    waiting = samplerd.AsyncClient(relay.url).distribution(population.id)

    async def draw_all():
        return await asyncio.gather(*(waiting.draw(count) for count in range(100)))

    for _ in range(2):
        assert list(map(len, asyncio.run(draw_all()))) == list(range(100))
    assert 1 < len(relay.connections) <= 64


def test_a_write_is_retried_and_applied_once(relay, client, pauses):
    table = client.create(weights=[1])
    relay.faults.extend([lose_reply, cut_reply, answer(503), withhold_reply])
    impatient = samplerd.AsyncClient(relay.url, timeout=0.3, retries=int(PATIENCE / 0.3))
    asyncio.run(impatient.distribution(table.id).update(add={0: 1}))
    assert len(pauses) >= 4 and table.items().values.tolist() == [2]


def test_a_cancelled_call_leaves_no_reply_for_the_next(relay, client):
    table = samplerd.AsyncClient(relay.url).distribution(client.create(weights=[1]).id)
    arrived, released = threading.Event(), threading.Event()

    def hold(handler):
        arrived.set()
        released.wait(PATIENCE)
        pass_on(handler)

    async def cancel_one():
        held = asyncio.create_task(table.draw(1))
        await asyncio.to_thread(arrived.wait, PATIENCE)
        assert len(await table.draw(2)) == 2 and not held.done()
        held.cancel()
        await asyncio.wait([held])
        released.set()
        assert [len(await table.draw(count)) for count in (3, 4)] == [3, 4]

    relay.faults.append(hold)
    asyncio.run(cancel_one())
