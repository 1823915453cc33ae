"""The console in front of a daemon that wants a token."""

import json

import pytest

WRITER, READER = "the-token-for-writing", "the-token-for-reading"


@pytest.fixture
def settings():
    return {"token": WRITER, "read_token": READER}


def prompt(page):
    return page.texts("#token-dialog[open] .reason")


def test_asks_until_the_token_is_right_and_never_shows_it(page):
    page.api.create(weights=[1], name="secret")
    assert prompt(page) == ["This daemon needs a token."]
    page.photograph("token")
    page.give_token("wrong")
    assert prompt(page) == ["That token was refused."]
    page.give_token(f" {WRITER} ")
    assert page.texts("#list bdi") == ["secret"]
    assert WRITER not in page.browser.page_source + page.browser.current_url
    assert json.loads(page.run_command("#list", SAMPLERD_TOKEN=READER))["distributions"]


def test_a_write_asks_for_a_better_token_and_then_goes_ahead(page):
    die = page.api.create(weights=[1, 2])
    page.open(die)
    page.give_token(READER)
    page.edit(0, "5")
    assert prompt(page) == ["That token does not allow this."]
    page.give_token(WRITER)
    assert (die.read()["weights"], die.read()["version"]) == ([5, 2], 2)


def test_declining_leaves_the_error_in_place(page):
    page.click("#token-dialog .cancel")
    assert "unauthorized" in page.text("#list .error")


def test_the_token_outlasts_a_reload_until_it_is_forgotten(page):
    page.give_token(READER)
    page.open()
    assert prompt(page) == []
    page.click("#change-token")
    page.click("#token-dialog .primary")
    assert prompt(page) == ["This daemon needs a token."]
