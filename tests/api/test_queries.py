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
