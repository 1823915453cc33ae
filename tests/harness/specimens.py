"""A distribution of every kind, for tests that something leaves them all as they were."""

import random

METHODS = ["alias", "radix", "cdf"]


def uneven(count, seed=1):
    generator = random.Random(seed)
    return [generator.expovariate(1) ** 3 for _ in range(count)]


def register_one_of_each(api):
    """The first has plain weights. Some have a history."""
    definitions = [{scale: uneven(3000), "method": method}
                   for scale in ("weights", "log_weights") for method in METHODS]
    fresh = [api.create(**definition) for definition in definitions + [
        {"weights": uneven(10), "method": "radix", "base": 10, "digits": 2},
        {"fitness": uneven(100), "selection": {"scheme": "rank", "goal": "min", "pressure": 1.1}},
        {"pmf": "p^k", "params": {"p": 0.1 + 0.7}, "support": [3, None], "ttl_seconds": 3600},
        {"log_pdf": "-x^4", "support": [None, 0.3], "start": [-1], "name": "quartic"},
    ]]
    patched = api.create(weights=uneven(3000))
    patched.update(set=[[5, 100]], append=[7], add=[[3000, 0.1]]).expect()
    labelled = api.create(weights={"Zoë": 1, "b": 2})
    labelled.update(append={"c": 4}, set={"Zoë": 3}).expect()
    replaced = api.create(weights=[1])
    replaced.replace(weights=[1, 2, 3]).expect()
    return [*fresh, patched, labelled, replaced]


def register_further_specimens(api):
    """Populations, data, rows, families and changed options. All but the last can be drawn from."""
    rows = [[index % 5, index * 7 % 11, -index] for index in range(20)]
    made = [api.create(name=name, **definition) for name, definition in {
        "exponent": {"weights": uneven(40), "exponent": 0.6},
        "data": {"weights": {"a": 1, "b": 2}, "data": [{"genome": [0.1, 10**30]}, "Zoë"]},
        "rows": {"fitness": rows, "selection": {"scheme": "tournament", "entrants": "distinct",
                                                "goal": ["min", "max", "min"]}},
        "violations": {"fitness": rows, "violations": [0, 0.5] * 10,
                       "selection": {"scheme": "nsga2"}},
        "lexicase": {"fitness": rows, "selection": {"scheme": "lexicase", "epsilon": "mad"}},
        "functions": {"pdf": "if(x < 1, 1, 2) * atan(x)", "support": [0, 3]},
        "heavy tail": {"pdf": "1/(1+x^2)"},
        "gamma": {"family": "gamma", "params": {"a": 2, "scale": 3}, "support": [1, None]},
        "binom": {"family": "binom", "params": {"n": 40, "p": 0.3}},
    }.items()]

    shrunk = api.create(name="shrunk", weights={"a": 1, "b": 2, "c": 3})
    shrunk.update(remove=["a"]).expect()
    shrunk.configure(exponent=2).expect()
    renamed = api.create(pmf="0.5^k")
    renamed.configure(name="renamed").expect()

    # Its log is compacted on the way, and then goes on.
    oldest = api.create(name="oldest", weights=[], capacity=7)
    for number in range(20):
        oldest.add({"value": 1 + number % 3, "data": [number, "x" * 4000]}).expect()
    worst = api.create(name="worst", fitness=uneven(5), capacity=5, evict="worst",
                       selection={"scheme": "rank"})
    worst.add({"value": 9, "violation": 0.5}, {"label": "best", "value": 99}).expect()
    return [*made, shrunk, renamed, oldest, worst, api.create(name="empty", weights=[], capacity=3)]


def observe(distributions):
    """Their descriptions, ETags, items and seeded draws."""
    def observe_one(made):
        described = made.describe()
        items = made.read(include="data") if described.expect()["kind"] == "finite" else None
        is_empty = items and not items["weights"]
        drawn = None if is_empty else made.draw(count=1001, seed=42).expect()
        return described.expect(), described.etag, items, drawn

    return list(map(observe_one, distributions))
