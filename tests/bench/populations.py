"""A shared population, against a sorted set in Redis."""

import contextlib
import json
import pathlib

from rig.inputs import MILLION, register
from rig.load import ROUND, Fleet, Wrk
from rig.redis import Redis
from rig.rows import Program, alone, versus
from rig.servers import resident_bytes, samplerd, scratch_folder

program = Program("Populations")

CAPACITY = 10_000
CLIENTS = 32
DATA = "g" * 198  # 200 bytes as JSON
REDIS = "Redis, sorted set and Lua"

# The member holds the data, which saves a hash beside the set. The scores rise as wrk.lua's do.
INSERT = f"""
local id = redis.call('INCR', 'births')
local score, evicted = id + 500 * math.random(), false
if redis.call('ZCARD', 'members') >= {CAPACITY} then
   local worst = redis.call('ZRANGE', 'members', 0, 0, 'WITHSCORES')
   if score <= tonumber(worst[2]) then return 0 end
   evicted = tonumber(string.match(redis.call('ZPOPMIN', 'members')[1], '^%d+'))
end
redis.call('ZADD', 'members', score, id .. ARGV[1])
return {{id, evicted}}"""

# A tournament of three is won by the highest of three random ranks.
PARENTS = """
local size, random = redis.call('ZCARD', 'members'), math.random
local function winner() return math.max(random(size), random(size), random(size)) - 1 end
local first, second = winner(), winner()
while second == first do second = winner() end
return {redis.call('ZRANGE', 'members', first, first)[1],
        redis.call('ZRANGE', 'members', second, second)[1]}"""

# The stock is a hash from label to count, which is small enough to read whole.
DECREMENT = """
local stock, total = redis.call('HGETALL', 'stock'), 0
for i = 2, #stock, 2 do total = total + stock[i] end
local left = total * math.random()
for i = 2, #stock, 2 do
   left = left - stock[i]
   if left < 0 then return {stock[i - 1], redis.call('HINCRBY', 'stock', stock[i - 1], -1)} end
end"""

# Each prize is scored once, by an exponential over its weight, so popping the least is a weighted
# draw without replacement (Efraimidis and Spirakis 2006).
PRIZES = 400_000
FILL = f"""
for i = 1, {PRIZES} do
   redis.call('ZADD', 'prizes', -math.log(1 - math.random()) / (1 + i % 9), 'p' .. i)
end"""
REMOVE = "return {redis.call('ZPOPMIN', 'prizes')[1], redis.call('ZCARD', 'prizes')}"


@contextlib.contextmanager
def both_durable():
    with (samplerd() as daemon, scratch_folder() as folder,
          Redis(folder, "--appendonly", "yes", "--appendfsync", "always") as redis):
        yield daemon, redis


class Population:
    """A full population. `born` is above every value that it holds."""

    def __init__(self, daemon, capacity=CAPACITY, scheme="tournament"):
        self.daemon, self.born = daemon, 1000
        selection = {"scheme": scheme} | ({"size": 3} if scheme == "tournament" else {})
        self.made = register(daemon.api, capacity, scale="fitness", capacity=capacity,
                             evict="worst", **selection)

    def insert_rate(self, connections, **script):
        outcome = Wrk(self.daemon, f"{self.made.path}/items", connections, insert=self.born,
                      **script).run(ROUND)
        self.born += outcome.replies + connections
        return outcome.rate

    def insert(self, count, batch=25):
        """Each client sends the same batch, and all must be accepted."""
        with Fleet(self.daemon, CLIENTS) as fleet:
            for _ in range(0, count, CLIENTS * batch):
                self.born += batch
                body = {"items": [{"value": self.born - k, "data": DATA} for k in range(batch)]}
                replies = fleet.request("POST", f"{self.made.path}/items", json.dumps(body))
                assert all(all(reply["accepted"]) for reply in replies)


@program.benchmark(f"{CAPACITY:,} members, {CLIENTS} clients")
def against_redis():
    with both_durable() as (daemon, redis):
        population = Population(daemon)
        population.insert(CAPACITY)
        insert, parents = (*redis.load_script(INSERT), f'"{DATA}"'), redis.load_script(PARENTS)
        redis.rate(CAPACITY, CLIENTS, *insert)
        ours, theirs = program.interleave(lambda: population.insert_rate(CLIENTS),
                                          lambda: redis.rate(20_000, CLIENTS, *insert))
        yield versus(": durable inserts", "writes/s", ours, REDIS, theirs, 1)

        path = f"{population.made.path}/parents?include=data"
        sample = daemon.api.get(path)
        assert sample.expect()["data"] == [[DATA, DATA]]
        assert [DATA in member for member in redis.call(*parents)] == [True, True]
        ours, theirs = program.interleave(
            lambda: Wrk(daemon, path, CLIENTS, len(sample.body)).run(ROUND).rate,
            lambda: redis.rate(40_000, CLIENTS, *parents))
        yield versus(": tournament pairs with data", "req/s", ours, REDIS, theirs, 1.5)


@program.benchmark(f"Durable takes from {CLIENTS} clients")
def takes():
    stock = {f"p{i}": 10**7 * i for i in range(1, 11)}
    prizes = {f"p{i}": 1 + i % 9 for i in range(1, PRIZES + 1)}
    with both_durable() as (daemon, redis):
        redis.call("HSET", "stock", *(word for pair in stock.items() for word in pair))
        redis.call(*redis.load_script(FILL))
        for by, weights, script in ("decrement", stock, DECREMENT), ("remove", prizes, REMOVE):
            path = f"{daemon.api.create(weights=weights).path}/take?by={by}"
            command = redis.load_script(script)
            assert daemon.api.post(path).expect()["labels"][0] in weights
            assert redis.call(*command)[0] in weights
            ours, theirs = program.interleave(
                lambda: Wrk(daemon, path, CLIENTS, post="").run(ROUND).rate,
                lambda: redis.rate(20_000, CLIENTS, *command))
            yield versus(f", by {by} among {len(weights):,}", "writes/s", ours, "Redis and Lua",
                         theirs, 0.8)


@program.benchmark("An insert and a draw among 1e6")
def scaling():
    for scheme in "tournament", "rank":
        with samplerd() as daemon:
            large, small = (Population(daemon, size, scheme) for size in (MILLION, 1000))
            ours, theirs = program.interleave(lambda: 2e6 / large.insert_rate(1, mate=1),
                                              lambda: 2e6 / small.insert_rate(1, mate=1), rounds=3)
        yield versus(f", {scheme}", "µs", ours, "among 1,000", theirs, 0.5)


@program.benchmark("After 100 times the capacity in inserts")
def churn():
    def sizes():
        files = pathlib.Path(daemon.settings["store"]).iterdir()
        return resident_bytes(daemon), sum(file.stat().st_size for file in files)

    with samplerd() as daemon:
        population = Population(daemon)
        population.insert(10 * CAPACITY)
        early = sizes()
        population.insert(program.size(90, 1) * CAPACITY)
        late = sizes()
    for name, before, after in zip(("memory", "the store's size"), early, late):
        yield alone(f": {name}", "times that after 10", after / before, at_most=1.5)


@program.benchmark("Items of 20 KB, each replaced once, until one is refused")
def admission():
    limit, size, batch = program.size(64, 8) << 20, 20_000, 10
    with samplerd(memory_limit=limit) as daemon:
        made, live = daemon.api.create(weights=[], capacity=limit // size), 0
        while True:
            items = [{"label": f"{live}.{k}", "data": "g" * (size - 2)} for k in range(batch)]
            if (reply := made.add(*items)).status != 200:
                break
            live += batch * size
            made.add(*items).expect()
        reply.problem("out_of_space")
    yield alone(": memory_limit", "times the live data", limit / live, at_most=1.5)


if __name__ == "__main__":
    program.main()
