"""By keyboard, on a phone, in the dark, and with nothing from elsewhere."""

import re

import pytest
from selenium.webdriver import Keys

from harness import REPOSITORY

TWO_DICE = {str(total): 6 - abs(total - 7) for total in range(2, 13)}


def contrast(*colours):
    """WCAG's ratio between two colours given as #rrggbb."""
    def luminance(colour):
        channels = [value / 255 for value in bytes.fromhex(colour.strip()[1:])]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]

    dark, light = sorted(map(luminance, colours))
    return (light + 0.05) / (dark + 0.05)


def test_a_whole_visit_by_keyboard(page):
    page.tab_to("[name=numbers]")
    page.press("1 2 3")
    page.tab_to("#register [name=name]")
    page.press("typed", Keys.ENTER)
    die = page.shown()
    assert page.has_focus("#summary h1")

    page.tab_to("#draw .primary")
    page.press(Keys.SPACE)
    page.tab_to(".plot")
    page.press(Keys.RIGHT)
    assert page.text("figcaption").startswith("Item 0: ")

    page.tab_to("#weights tbody textarea")
    page.press("7", Keys.ENTER)
    assert die.read()["weights"] == [7, 2, 3]

    page.tab_to(".delete")
    page.press(Keys.ENTER)
    page.press(Keys.TAB, Keys.ENTER)
    die.describe().problem("not_found")


def test_every_control_has_a_name(page):
    def assert_all_named():
        tree = page.browser.execute_cdp_cmd("Accessibility.getFullAXTree", {})["nodes"]
        roles = {"button", "checkbox", "combobox", "link", "radio", "searchbox", "textbox"}
        controls = [node for node in tree if node.get("role", {}).get("value") in roles]
        assert controls and all(node["name"]["value"] for node in controls)

    page.click("summary")
    assert_all_named()
    page.register(numbers="1 " * 12)
    page.draw()
    assert_all_named()


def test_nothing_overflows_a_phone(page):
    def assert_fits(name):
        assert page.script("return document.documentElement.scrollWidth") == 340
        page.photograph(name)

    page.emulate(width=340, height=1900, phone=True)
    for source in "numbers", "file", "formula", "family":
        page.click(f"[value={source}]")
        assert_fits(f"phone-{source}")
    page.open(page.api.create(weights={"long" * 20: 3} | TWO_DICE, name="name" * 15, capacity=20))
    page.draw()
    assert_fits("phone")


@pytest.mark.parametrize("scheme, background", [("light", "#ffffff"), ("dark", "#000000")])
def test_colours_follow_the_system_and_stay_legible(page, scheme, background):
    def colour(name):
        return page.script(
            "return getComputedStyle(document.body).getPropertyValue(arguments[0])", f"--{name}")

    page.emulate(scheme=scheme, height=780)
    page.api.create(pmf="k^n / (factorial(k) * e * bell(n))", params={"n": 20}, name="Dobinski")
    page.api.create(log_pdf="-x^2/2", name="Standard normal")
    page.api.create(fitness=list(range(10_000)), selection={"scheme": "rank"}, name="Generation 41")
    page.open()
    page.photograph(f"register-{scheme}")
    page.open(page.api.create(weights=TWO_DICE, name="Two dice"))
    page.draw(2000, seed=42)
    page.photograph(scheme)

    assert contrast(colour("page"), background) < 1.2
    for ink in "text", "faint", "accent", "good", "bad":
        assert min(contrast(colour(ink), colour(paper)) for paper in ("card", "inset")) >= 4.5
    assert min(contrast(colour(ink), colour("card")) for ink in ("drawn", "expected", "edge")) >= 3


def test_every_file_is_served_as_written_and_used(page):
    loaded = page.script("return performance.getEntriesByType('resource').map(e => e.name)")
    assert all(url.startswith(f"{page.daemon.url}/") for url in loaded)
    for file in (REPOSITORY / "server/console").iterdir():
        path = "/" if file.name == "index.html" else f"/console/{file.name}"
        assert page.api.get(path).expect() == file.read_bytes()
        assert path == "/" or page.daemon.url + path in loaded
    policy = page.api.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and not re.search(r"unsafe|\*|:", policy)
