"""A sequential model of a population, written from docs/populations.md, and random writes to it."""

import dataclasses
import math


@dataclasses.dataclass
class Item:
    label: str
    value: float | None
    data: object
    birth: int


class Population:
    """`definition` has an empty list of `weights` or of `fitness`, and a capacity."""

    def __init__(self, definition):
        self.definition, self.items, self.births = dict(definition), [], 0
        self.most = definition["capacity"] + 3
        self.scale = "weights" if "weights" in definition else "fitness"

    def _merit(self, value):
        goal = self.definition.get("selection", {}).get("goal")
        return -math.inf if value is None else -value if goal == "min" else value

    def _find(self, label):
        return next((index for index, item in enumerate(self.items) if item.label == label), None)

    def _default_value(self):
        if self.scale == "weights":
            return max((item.value for item in self.items), default=0) or 1

    def _put(self, label, sent, condition, evicted):
        """Returns whether the item is accepted."""
        if (index := self._find(label)) is not None:
            new = dataclasses.replace(self.items[index], **sent)
            if condition == "absent" or (condition == "better" and self._merit(new.value)
                                         <= self._merit(self.items[index].value)):
                return False
            self.items[index] = new
            return True
        new = Item(label, sent.get("value", self._default_value()), sent.get("data"), self.births)
        self.births += 1
        if len(self.items) < self.definition["capacity"]:
            self.items.append(new)
            return True
        by_merit = self.definition.get("evict") == "worst"
        old = min(self.items, key=lambda item: (by_merit and self._merit(item.value), item.birth))
        if by_merit and self._merit(new.value) <= self._merit(old.value):
            return False
        self.items[self.items.index(old)] = new
        evicted.append(old.label)
        return True

    def _add(self, body, labels):
        told = {"accepted": [], "previous": [], "evicted": []}
        for sent, given in zip(body["items"], labels, strict=True):
            index = self._find(label := sent.get("label", given))
            told["previous"].append(None if index is None else self.items[index].value)
            told["accepted"].append(self._put(label, sent, body.get("if"), told["evicted"]))
        return told

    def _remove(self, indices):
        for index in sorted(indices, reverse=True):
            self.items[index] = self.items[-1]
            self.items.pop()

    def _take(self, body, draws):
        """The draws are the daemon's, but they must be possible, and as many as can be had."""
        drawn = [self.items[index] for index in draws]
        told = {"labels": [item.label for item in drawn], "values": [item.value for item in drawn],
                "data": [item.data for item in drawn]}
        assert None not in told["values"] and len(draws) <= body["count"]
        if body["by"] == "decrement":
            for item in drawn:
                assert item.value > 0
                item.value = max(item.value - 1, 0)
        else:
            assert len(set(draws)) == len(draws)
            assert self.scale == "fitness" or all(told["values"])
            self._remove(draws)
        if self.scale == "weights" and len(draws) < body["count"]:
            assert not any(item.value for item in self.items)
        return told

    def _patch(self, body):
        skipped = sum(self._find(label) is None for label in [*body["set"], *body["remove"]])
        for label, value in body["set"].items():
            if (index := self._find(label)) is not None:
                self.items[index].value = value
        self._remove({self._find(label) for label in body["remove"]} - {None})
        return {"skipped": skipped}

    def apply(self, write, reply):
        """Applies one of random_write()'s writes, and asserts that `reply` tells what it did."""
        _, route, body = write
        if route == "/items":
            expected = self._add(body, reply["labels"])
        elif route == "/weights":
            expected = self._patch(body)
        elif route == "/take":
            expected = self._take(body, reply["draws"])
        else:
            self.definition |= body
            expected = {}
        expected["size"] = len(self.items)
        assert {key: reply[key] for key in expected} == expected, write

    def contents(self):
        """As GET .../weights?include=data shows them."""
        return {"weights": [item.value for item in self.items],
                "labels": [item.label for item in self.items],
                "data": [item.data for item in self.items]}

    def as_registration(self):
        contents = self.contents()
        return self.definition | {self.scale: contents.pop("weights")} | contents

    def random_write(self, chance):
        """A method, a route and a body. The write is valid whatever the population then holds."""
        def label():
            number = chance.randrange(2 * self.definition["capacity"])
            return f'{number}{"-" * (number % 5)}{chr(34) * (number % 7 == 0)}'

        def value():
            unevaluated = None if self.scale == "fitness" else 0
            return chance.choice([unevaluated, 1, 2, *[chance.uniform(0.1, 9)] * 5])

        def item():
            data = [chance.getrandbits(70), "é" * chance.choice([0, 3, 400])]
            fields = {"label": label(), "value": value(), "data": data}
            return {key: field for key, field in fields.items() if chance.random() < 0.8}

        kind = chance.random()
        if kind < 0.6:
            items = [item() for _ in range(chance.choice([1, 1, 3, 30]))]
            condition = "absent" if kind < 0.1 else "better" if kind < 0.3 else "always"
            return "POST", "/items", {"items": items, "if": condition}
        if kind < 0.75:
            by = chance.choice(["remove", "decrement" if self.scale == "weights" else "remove"])
            return "POST", "/take", {"by": by, "count": chance.choice([1, 1, 4, 25]),
                                     "seed": chance.getrandbits(32), "at_most": True,
                                     "include": ["values", "data"]}
        if kind < 0.92:
            return "PATCH", "/weights", {
                "set": {label(): value() for _ in range(3)}, "missing": "ignore",
                "remove": sorted({label() for _ in range(chance.choice([0, 2, 40]))})}
        if kind < 0.94:
            return "PATCH", "", {"capacity": self.most, "evict": chance.choice(["oldest", "worst"]),
                                 "method": chance.choice(["alias", "cdf"])}
        if self.scale == "weights":
            return "PATCH", "", {"exponent": chance.choice([0, 0.6, 1, 2])}
        return "PATCH", "", {"selection": {
            "scheme": chance.choice(["tournament", "rank", "boltzmann", "sigma", "truncation"]),
            "goal": chance.choice(["min", "max"])}}
