"""The histogram and the test of fit."""

import json
import re

import numpy
import pytest
from scipy import stats
from selenium.webdriver import Keys

from harness import DISTRIBUTIONS


def figures(page):
    """The statistic, the degrees of freedom and the p-value on the page."""
    found = re.search(r"χ² = (\S+) with (\S+) degrees? of freedom, p = (\S+)\.$",
                      page.text(".verdict"))
    return [float(text.replace(",", "")) for text in found.groups()]


def upload(page, weights):
    return page.api.created(page.api.post(DISTRIBUTIONS, body=weights.tobytes(),
                                          query={"dtype": "float64"},
                                          content_type="application/octet-stream"))


def read_bar(page, *keys):
    page.script("document.querySelector('.plot').focus()")
    page.press(*keys)
    return page.text("figcaption")


def test_the_chi_square_tail_is_scipys(page):
    for degrees in 1, 2, 5, 39, 1000, 5_000_000:
        for p in 1, 1 - 1e-9, 0.9, 0.5, 0.3, 1e-3, 1e-100:
            tail = page.call("fit", "chiSquareTail", stats.chi2.isf(p, degrees), degrees)
            assert tail == pytest.approx(p, rel=1e-7, abs=0)


def test_rare_items_are_pooled(page):
    counts, probabilities = [3, 55, 0, 9, 30, 3], [0.06, 0.5, 0, 0.06, 0.35, 0.03]
    pooled = stats.chisquare([55, 30, 15], [50, 35, 15])
    assert page.call("fit", "goodnessOfFit", counts, probabilities) == pytest.approx(
        {"statistic": pooled.statistic, "degrees": 2, "p": pooled.pvalue})
    assert page.call("fit", "goodnessOfFit", [50, 49, 1], [0.5, 0.5, 0])["p"] == 0
    assert page.call("fit", "goodnessOfFit", [5, 4], [0.5, 0.5]) is None


def test_p_values_are_uniform_when_most_items_are_rare(page):
    """False alarm: 1e-4."""
    law = 1 / numpy.arange(1, 1001)
    law /= law.sum()
    samples = numpy.random.default_rng(1).multinomial(1000, law, 300).tolist()
    p_values = page.script("""return import("/console/fit.js").then(fit =>
        arguments[0].map(counts => fit.goodnessOfFit(counts, arguments[1]).p))""",
                           samples, law.tolist())
    assert stats.kstest(p_values, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("count", [6000, 6_000_000_000])
def test_the_figures_are_those_of_the_draws_that_the_command_makes(page, count):
    page.open(page.api.create(weights={"a": 1, "never": 0, "b": 2, "c": 3}))
    page.draw(f"{count:,}", seed=2**64 - 1)
    reply = json.loads(page.run_command("#draw"))
    counts = numpy.array(reply.get("counts") or numpy.bincount(reply["draws"]))
    wanted = stats.chisquare(counts[[0, 2, 3]], numpy.array([1, 2, 3]) * count / 6)
    assert figures(page) == [pytest.approx(wanted.statistic, abs=0.006), 2,
                             pytest.approx(wanted.pvalue, rel=0.006)]
    assert read_bar(page, Keys.END).endswith(f"({counts[3]:,} times), expected 50%")
    heights = page.script("return [...document.querySelectorAll('rect.drawn')]"
                          ".map(bar => bar.height.baseVal.value)")
    assert numpy.array(heights) / sum(heights) == pytest.approx(counts / count, abs=1e-4)


def test_the_expected_shares_follow_another_clients_update(page):
    coin = page.api.create(weights=[1, 1])
    page.open(coin)
    page.draw()
    coin.update(append=[6]).expect()
    page.draw()
    assert re.fullmatch(r"Item 2: .* expected 75%", read_bar(page, Keys.END))


def test_the_command_repeats_draws_from_a_fresh_seed(page):
    page.open(page.api.create(weights=[1] * 1000))
    page.click("#draw .primary")
    repeated = json.loads(page.run_command("#draw"))
    assert page.texts(".sample bdi") == [str(draw) for draw in repeated["draws"][:10]]


def test_an_edit_withdraws_the_verdict(page):
    page.open(page.api.create(weights=[1, 1]))
    page.draw()
    assert page.texts(".verdict strong")
    page.edit(0, "9")
    assert "Draw again" in page.text(".verdict") and not page.texts(".verdict strong")
    page.draw()
    assert page.texts(".verdict strong")


@pytest.mark.parametrize("width", [400, 1280])
def test_long_numbers_on_the_axes_are_whole(page, width):
    page.emulate(width=width)
    page.open(page.api.create(family="randint", params={"low": -10**15, "high": 20 - 10**15}))
    page.draw()
    assert "-1,000,000,000,000,000" in page.texts(".plot text")
    assert page.clipped_labels() == []


def test_draws_are_never_judged_by_a_later_versions_weights(page):
    page.open(page.api.create(weights=[1, 1]))
    page.script("""
        const fetchAlone = fetch;
        window.fetch = async (url, options) => {
            const reply = await fetchAlone(url, options);
            const update = {method: "PATCH", body: new Blob(['{"add": [[0, 9]]}'])};
            if (url.includes("/draws")) await fetchAlone(url.replace(/draws.*/, "weights"), update);
            return reply;
        };""")
    page.draw()
    assert "weights changed" in page.text(".verdict")
    assert (len(page.texts("rect.drawn")), page.texts("line.expected")) == (2, [])


def test_too_many_items_to_download_still_make_a_histogram(page):
    page.open(upload(page, numpy.ones(5_000_001)))
    page.draw()
    assert "up to 5,000,000 items" in page.text(".verdict")
    assert len(page.texts("rect.drawn")) >= 50


def test_a_million_items_can_be_read_down_to_one(page):
    weights = 1 / numpy.arange(1_000_000, 0, -1)
    page.open(upload(page, weights))
    page.draw(1_000_000)
    assert figures(page)[2] > 1e-4  # which is the false-alarm rate
    assert len(page.texts("rect.drawn")) == 100
    assert page.find("[name=log]").is_selected()
    page.photograph("million")

    assert read_bar(page, Keys.END).startswith("Items 990,000 to 999,999: ")
    likeliest = r"Item 999,999: .* expected 6\.948%"
    assert re.fullmatch(likeliest, read_bar(page, *[Keys.ENTER, Keys.END] * 2))
    page.click("[name=ranked]")
    assert re.fullmatch(likeliest, read_bar(page, Keys.HOME, *[Keys.ENTER, Keys.HOME] * 2))
    assert read_bar(page, Keys.ESCAPE, Keys.HOME).startswith("Ranks 1 to 100: ")


def test_a_mass_function_has_its_probabilities_and_its_far_tail_is_counted(page):
    zeta = page.api.create(pmf="k^-2", support=[1, None])
    page.open(zeta)
    page.draw()
    page.photograph("discrete")
    assert re.search(r"Not shown: \d+ draws", page.text("figcaption"))
    page.open(page.api.create(pmf="0.5^k"))
    page.draw()
    assert re.fullmatch(r"1: .* expected 25%", read_bar(page, Keys.HOME, Keys.RIGHT))


@pytest.mark.parametrize("mean, deviation", [(0, 1), (1e6, 1e-3), (-5e20, 1e19)])
def test_a_densitys_bars_count_the_draws_between_their_edges(page, mean, deviation):
    normal = page.api.create(log_pdf="-((x-m)/s)^2/2", params={"m": mean, "s": deviation})
    page.open(normal)
    page.draw()
    page.emulate(width=400)
    page.settle()
    page.photograph(f"continuous-{mean:g}")
    assert "…" not in page.text(".plot")
    reading = read_bar(page, Keys.RIGHT * (len(page.texts("rect.drawn")) // 2))
    found = re.match(r"(\S+) to (\S+): .*\((\d+) times", reading.replace(",", ""))
    low, high, count = map(float, found.groups())
    assert count == sum(low <= draw < high for draw in normal.draws(10_000)) > 100


@pytest.mark.parametrize("name, law", [
    ("modes", {"pdf": "exp(-(x+2)^2) + 2*exp(-4*(x-1)^2)"}),
    ("pole", {"family": "gamma", "params": {"a": 0.5}})])
def test_a_densitys_curve_runs_along_the_tops_of_its_bars(page, name, law):
    """On the linear scale a bar's standard deviation is at most 2.1 pixels, so the false-alarm rate
    is under 1e-4. The two bars next to the pole are left out."""
    page.open(page.api.create(**law))
    page.draw(200_000)
    if page.find("[name=log]").is_selected():
        page.click("[name=log]")
    page.photograph(f"density-{name}")
    bars = numpy.array(page.script("""return [...document.querySelectorAll("rect.drawn")]
        .map((bar) => bar.getBBox()).map(({x, y, width}) => [x + width / 2, y])"""))
    path = page.find("path.expected").get_attribute("d")
    curve = numpy.array(re.findall(r"[ML](\S+) ([^ML]+)", path), float)
    pixels_off = numpy.interp(bars[2:, 0], *curve.T) - bars[2:, 1]
    assert numpy.ptp(bars[2:, 1]) > 20 and abs(pixels_off).max() < 10


@pytest.mark.parametrize("definition", [
    {"weights": [1]}, {"pmf": "1", "support": [7, 7]}, {"pdf": "exp(-x^2)"}])
def test_a_single_draw_makes_a_bar(page, definition):
    page.open(page.api.create(**definition))
    page.draw(1)
    assert "drawn 100% (1 time)" in read_bar(page, Keys.HOME)


@pytest.mark.parametrize("options", [
    {"count": 0}, {"count": "1,5"}, {"count": "100.000"}, {"seed": "1&count=2"}])
def test_bad_options_are_reported_in_place(page, options):
    page.open(page.api.create(weights=[1, 2]))
    page.draw(**options)
    assert next(iter(options)) in page.text("#draw .error").lower()
