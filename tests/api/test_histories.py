"""Seeded random histories of writes, evictions and crashes, checked against a plain model."""

import dataclasses
import random
import uuid

import pytest

from harness import Distribution, wait_until
from harness.specimens import METHODS

SOURCES = [{"scale": "weights"}, {"scale": "log_weights"}] + [
    {"scale": "fitness", "selection": {"scheme": scheme, "goal": goal}}
    for scheme in ("roulette", "rank", "boltzmann", "sigma", "truncation")
    for goal in ("max", "min")]


@dataclasses.dataclass
class Model:
    scale: str
    values: list
    labels: list | None
    fields: dict
    version: int

    def definition(self):
        return {self.scale: self.values, "labels": self.labels, **self.fields}


class History:
    """The writes to one id. `model` is what it should hold, or None."""

    def __init__(self, api, generator):
        self.api, self.random = api, generator
        self.made, self.model = Distribution(api, uuid.uuid4()), None

    def values(self, count):
        """Positive, with ties, and now and then a new largest or smallest."""
        return [self.random.choice([1, 2, self.random.lognormvariate(0, 2)]) for _ in range(count)]

    def edits(self, size):
        return [[self.random.randrange(size), value]
                for value in self.values(self.random.choice([0, 1, 40]))]

    def put(self):
        fields = self.random.choice(SOURCES) | {"method": self.random.choice(METHODS)}
        size, version = self.random.choice([1, 60, 1100]), self.model.version if self.model else 0
        labels = self.random.choice([None, [f"item {index}" for index in range(size)]])
        self.model = Model(fields.pop("scale"), self.values(size), labels, fields, version + 1)
        self.made.replace(**self.model.definition()).expect(200 if version else 201)

    def delete(self):
        self.made.delete().expect(204)
        self.model = None

    def change(self):
        size, appended = len(self.model.values), self.values(self.random.choice([0, 1, 300]))
        labelled = {f"item {self.model.version}.{place}": value
                    for place, value in enumerate(appended)}
        return {"append": labelled if self.model.labels else appended,
                "set": self.edits(size + len(appended)), "add": self.edits(size + len(appended))}

    def patch(self):
        change, model = self.change(), self.model
        self.made.update(**change).expect()
        model.version += 1
        model.values += change["append"].values() if model.labels else change["append"]
        if model.labels:
            model.labels += change["append"]
        for index, value in change["set"]:
            model.values[index] = value
        for index, value in change["add"]:
            model.values[index] += value

    def patch_in_vain(self):
        change = self.change()
        change["add"].append([0, float("nan")] if self.random.random() < 0.5 else [10**6, 1])
        self.made.update(**change).expect(422)

    def take(self):
        """It removes up to half of the items."""
        model = self.model
        told = self.made.take(count=self.random.randint(0, len(model.values) // 2), at_most=True,
                              seed=self.random.getrandbits(32), include="values").expect()
        model.version += 1
        assert told["values"] == [model.values[index] for index in told["draws"]]
        for index in sorted(told["draws"], reverse=True):
            for column in filter(None, (model.values, model.labels)):
                column[index] = column[-1]
                column.pop()

    def step(self):
        writes = [self.put, self.delete, self.patch_in_vain, *[self.take] * 2, *[self.patch] * 7]
        (self.random.choice(writes) if self.model else self.put)()

    def check(self):
        if not self.model:
            self.made.draw().problem("not_found")
            return
        stored, options = self.made.read(), {"count": 200, "seed": 1, "probabilities": True}
        assert (stored["version"], stored["weights"], stored.get("labels")) == (
            self.model.version, self.model.values, self.model.labels)
        fresh = self.api.post("/v1/draws", self.model.definition() | options).expect()
        assert self.made.draw(**options).expect() | {"id": None, "version": None} == fresh


def evict(api, count):
    """Crowds out the coldest tables."""
    goal = api.metric("samplerd_evictions_total") + count
    wait_until(lambda: api.create(weights=[1] * 40_000)
               and api.metric("samplerd_evictions_total") >= goal, "tables to be dropped")


@pytest.mark.parametrize("seed", range(3))
def test_what_is_held_is_what_a_fresh_registration_would_give(launch, seed):
    daemon, generator = launch(memory_limit="4M"), random.Random(seed)
    histories = [History(daemon.api, generator) for _ in range(3)]
    for step in range(1, 81):
        generator.choice(histories).step()
        if step % 40 == 20:
            evict(daemon.api, len(histories))
        elif step % 40 == 0:
            daemon.kill()
            daemon.start()
        generator.choice(histories).check()
    for history in histories:
        history.check()
