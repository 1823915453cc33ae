"""A web page from another origin cannot use the daemon, unless a setting allows it."""

import urllib.parse

import pytest

from harness import DISTRIBUTIONS, Distribution

pytestmark = pytest.mark.one_store

FRIEND, STRANGER = "https://app.example", "https://other.example"
TOKEN = "a-token-for-these-tests"


def names_in(reply, header):
    return {name.strip().lower() for name in reply.headers.get(header, "").split(",")}


def assert_kept_out(reply, setting):
    reply.problem("forbidden", mentions=setting)
    assert "Access-Control-Allow-Origin" not in reply.headers


def preflight(api, path, origin):
    return api.request("OPTIONS", path, validate=False, headers={
        "Origin": origin, "Authorization": None, "Access-Control-Request-Method": "PATCH",
        "Access-Control-Request-Headers": "authorization, content-type, if-match"})


def test_other_origins_can_neither_read_nor_write(api):
    made, port = api.create(weights=[1]), urllib.parse.urlsplit(api.url).port
    for origin in (STRANGER, "null", "http://127.0.0.1", f"http://127.0.0.1:{port + 1}",
                   f"http://localhost:{port}", f"{api.url}.other.example", f"{api.url}0"):
        page = {"Origin": origin}
        for reply in (api.get(DISTRIBUTIONS, headers=page), made.draw(headers=page),
                      made.update(headers=page, add=[[0, 1]]), made.delete(headers=page),
                      preflight(api, made.path, origin)):
            assert_kept_out(reply, "allow_origins")
    assert made.read()["version"] == 1


def test_another_sites_image_or_link_reaches_only_the_console(api):
    """These send no Origin."""
    page = {"Sec-Fetch-Site": "cross-site"}
    assert_kept_out(api.get(DISTRIBUTIONS, headers=page), "allow_origins")
    api.get("/", headers=page).expect()


def test_the_daemons_own_page_is_let_in(api):
    api.post(DISTRIBUTIONS, [1], headers={"Origin": api.url}).expect(201)


def test_a_token_does_not_let_another_origin_in(launch):
    api = launch(token=TOKEN).api
    assert_kept_out(api.get(DISTRIBUTIONS, headers={"Origin": STRANGER}), "allow_origins")


def test_without_a_token_the_host_must_be_loopback(api):
    """A page whose own name has been pointed at 127.0.0.1 has the daemon's origin."""
    for host in "localhost", "LOCALHOST:80", "127.0.0.1:1", "127.0.0.2", "[::1]:8080":
        api.get(DISTRIBUTIONS, headers={"Host": host}).expect()
    for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example:80",
                 "notlocalhost"):
        for page in {}, {"Origin": f"http://{host}"}:
            assert_kept_out(api.get(DISTRIBUTIONS, headers={"Host": host} | page), "allow_hosts")


def test_chosen_hosts_are_let_in(launch):
    api = launch(allow_hosts="draws.example, proxy.example").api
    api.get(DISTRIBUTIONS, headers={"Host": "Proxy.example:8443"}).expect()
    assert_kept_out(api.get(DISTRIBUTIONS, headers={"Host": "xy.example"}), "allow_hosts")


def test_with_a_token_any_host_will_do(launch):
    launch(token=TOKEN).api.get(DISTRIBUTIONS, headers={"Host": "draws.example"}).expect()


def test_a_chosen_origin_gets_what_a_browser_needs(launch):
    api = launch(token=TOKEN, allow_origins=f"http://first.example:81, {FRIEND}").api
    made, page = api.create(weights=[1]), {"Origin": FRIEND}

    leave = preflight(api, f"{made.path}/weights", FRIEND)
    leave.expect(204)
    assert "patch" in names_in(leave, "Access-Control-Allow-Methods")
    assert names_in(leave, "Access-Control-Allow-Headers") >= {
        "authorization", "content-encoding", "content-type", "if-match"}

    drawn = made.draw(headers=page)
    assert names_in(drawn, "Access-Control-Expose-Headers") >= {
        "etag", "location", "retry-after", "sampler-seed", "sampler-stream", "sampler-bits-used",
        "sampler-dtype"}
    refusals = [made.draw(headers=page, count=-1),
                made.draw(headers=page | {"Authorization": None}),
                Distribution(api, "00000000-0000-0000-0000-000000000000").draw(headers=page)]
    assert [reply.status for reply in refusals] == [400, 401, 404]
    for reply in leave, drawn, *refusals:
        assert reply.headers["Access-Control-Allow-Origin"] == FRIEND
        assert "origin" in names_in(reply, "Vary")
        assert "Access-Control-Allow-Credentials" not in reply.headers

    for origin in STRANGER, "http://app.example", f"{FRIEND}.other.example", "http://first.example":
        assert_kept_out(made.draw(headers={"Origin": origin}), "allow_origins")


def test_a_star_allows_every_origin(launch):
    reply = launch(allow_origins="*").api.get(DISTRIBUTIONS, headers={"Origin": STRANGER})
    reply.expect()
    assert reply.headers["Access-Control-Allow-Origin"] in ("*", STRANGER)
