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


def observe(distributions):
    """Their descriptions, ETags and seeded draws."""
    def observe_one(made):
        described = made.describe()
        return described.expect(), described.etag, made.draw(count=1001, seed=42).expect()

    return list(map(observe_one, distributions))
