"""What changes when a reverse proxy stands between the client and the daemon."""

import re

import pytest

from harness import DISTRIBUTIONS, Wire

pytestmark = pytest.mark.one_store


def advertised_prefixes(api, headers=None):
    """What stands before the path in a Location, and the URL of the server in the document."""
    made = api.post(DISTRIBUTIONS, [1], headers=headers)
    [server] = api.get("/openapi.json", headers=headers).expect()["servers"]
    own_path = f"{DISTRIBUTIONS}/{made.json['id']}"
    return made.headers["Location"].removesuffix(own_path), server["url"]


def test_a_path_prefix_is_advertised_and_may_be_passed_on(launch):
    api = launch(path_prefix="/tools/sampler/").api
    assert advertised_prefixes(api) == ("/tools/sampler", "/tools/sampler")
    made = api.post(f"/tools/sampler{DISTRIBUTIONS}", [1], validate=False)
    assert api.get(made.headers["Location"], validate=False).expect() == made.expect(201)
    assert api.get("/tools/sampler/", validate=False).body == api.get("/").body
    assert api.put("/tools/sampler/healthz", validate=False).headers["Allow"] == "GET, HEAD"
    api.get("/tools/samplerhealthz").problem("not_found")


def test_only_a_trusted_proxy_may_name_the_prefix(launch):
    def with_header(text):
        return advertised_prefixes(daemon.api, {"X-Forwarded-Prefix": text})

    daemon = launch(trusted_proxies="127.0.0.2")
    assert with_header("/a") == ("", "/")
    daemon.restart(trusted_proxies="127.0.0.1", path_prefix="/set")
    longest = "/" + "x" * 199
    assert [with_header(text) for text in ("/a/b/", "/", longest)] == [
        ("/a/b", "/a/b"), ("", "/"), (longest, longest)]
    for bad in ("a", "//example.org", "/\\example.org", '/a"b', "/a b", longest + "x"):
        assert with_header(bad) == ("/set", "/set")


@pytest.mark.parametrize("trusted, cases", [
    (None, {"192.0.2.1": "127.0.0.1"}),
    ("127.0.0.2/31,::1", {"192.0.2.1": "127.0.0.1"}),
    ("127.0.0.0/31, 10.0.0.0/9, fd00::/8", {
        "": "127.0.0.1",
        "192.0.2.1": "192.0.2.1",
        "198.51.100.7, 192.0.2.1": "192.0.2.1",
        "198.51.100.7\r\nX-Forwarded-For: 192.0.2.1": "192.0.2.1",
        "192.0.2.1,fd12::1, 10.127.0.1": "192.0.2.1",
        "192.0.2.1, 10.128.0.1": "10.128.0.1",
        "10.0.0.2, 10.0.0.1": "10.0.0.2",
        "192.0.2.1:4711": "192.0.2.1",
        "[2001:DB8::1]:4711": "2001:db8::1",
        "192.0.2.1, ::ffff:10.0.0.1": "192.0.2.1",
        "192.0.2.1, unknown, 10.0.0.1": "10.0.0.1",
        "x" * 1000: "127.0.0.1",
    }),
])
def test_the_log_takes_addresses_from_trusted_proxies_only(launch, trusted, cases):
    daemon = launch(access_log=True, trusted_proxies=trusted)
    with Wire(daemon.url) as wire:
        for header in cases:
            wire.send_head("GET", "/metrics", f"X-Forwarded-For: {header}")
            wire.reply().expect()
    assert re.findall(r" info (\S+) GET ", daemon.log) == list(cases.values())


def test_a_target_may_be_a_whole_url(api):
    def get(target):
        with Wire(api.url) as wire:
            wire.send_head("GET", target)
            return wire.reply()

    made = api.create(weights=[1, 2, 3])
    for start in (api.url, "HTTPS://localhost", "http://[::1]:80"):
        assert get(f"{start}{made.path}/draws?count=9&seed=1").expect()["draws"] == made.draws(9)
    assert get(api.url).body == api.get("/").body
    get("http://elsewhere.example/healthz").problem("forbidden", mentions="elsewhere.example")
    for target in ("http:///healthz", "http://me@localhost/healthz", "http://localhost%2Fhealthz"):
        get(target).problem("bad_request")
