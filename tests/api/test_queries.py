"""Lists in a query, pages of weights and stored definitions."""

import pytest

pytestmark = pytest.mark.one_store


@pytest.mark.parametrize("offset, limit, following", [
    (0, 2, 2), (2, 2, 4), (3, 2, None), (4, 2, None), (9, 2, None), (0, 5, None), (1, 0, 1)])
def test_a_page_says_where_the_next_begins(api, offset, limit, following):
    page = api.create(weights=[1] * 5).read(offset=offset, limit=limit)
    assert (page["size"], page["next"]) == (5, following)


def test_a_description_can_include_the_definition(api):
    made = api.create(pdf="exp(-a * x)", params={"a": 2}, support=[0, 1])
    described = api.get(made.path, query={"include": "definition"}).expect()
    definition = described.pop("definition")
    assert described == made.describe().expect()
    assert api.create(**definition).draws(9) == made.draws(9)


def excluded(made, query):
    """The positions of the items that the query's `exclude` leaves no chance."""
    reply = made.client.get(f"{made.path}/draws?output=counts&count=1000000&seed=1&{query}")
    return [index for index, count in enumerate(reply.expect()["counts"]) if count == 0]


def test_exclude_is_labels_where_there_are_labels(api):
    made = api.create(weights={"10": 1, "11": 1, "0": 1})
    assert excluded(made, "exclude=0") == [2]
    assert excluded(made, "exclude=1&missing=ignore") == []
    api.get(f"{made.path}/draws?exclude=10,1").problem("unknown_item", pointer="/exclude/1")


def test_exclude_is_indices_where_there_are_none(api):
    made = api.create(weights=[1] * 4)
    assert excluded(made, "exclude=0,3&exclude=&exclude=2") == [0, 2, 3]
    for wrong in ("4", "a", "-1", "1,", "9" * 30):
        api.get(f"{made.path}/draws?exclude={wrong}").problem("unknown_item")


@pytest.mark.parametrize("query, wanted", [
    ("exclude=Paris,+TX", [1]), ("exclude=Paris,Rome", [0, 2]), ("exclude=a,b", [5]),
    ("exclude=b,a", [3, 4]), ("exclude=Rome,a,b", [2, 3, 4]),
    ("exclude=Paris,+TX&exclude=a&exclude=b", [1, 3, 4])])
def test_a_label_as_it_stands_is_not_split(api, query, wanted):
    made = api.create(weights=dict.fromkeys(["Paris", "Paris, TX", "Rome", "a", "b", "a,b"], 1))
    assert excluded(made, query) == wanted


@pytest.mark.parametrize("query, key, elements", [
    ("/v1/draws?scale=fitness&scheme=rank&seed=1", "include", ["values", "data"]),
    ("/v1/draws?scale=fitness&scheme=rank&method=cdf", "uniforms", ["0.9", "0.1", "0.5"]),
    ("/v1/survivors?scale=fitness&count=3", "goal", ["max", "min", "max"])])
def test_a_list_may_repeat_its_key(api, query, key, elements):
    def ask(separator):
        target = f"{query}&{key}={separator.join(elements)}"
        return api.post(target, [[1, 2, 3], [1, 1, 1], [1, 1, 2]]).expect() | {"seed": None}

    assert ask(f"&{key}=") == ask(",")


def test_any_other_key_comes_once(api):
    made = api.create(weights=[1, 1])
    api.get(f"{made.path}/draws?count=1&count=2").problem("bad_field", pointer="/count")
    api.post(f"{made.path}/draws?exclude=0", {"exclude": 0}).problem("bad_field", mentions="both")
