"""Behind a proxy that serves the daemon under a path prefix, and may lose or hold its replies."""

import http.client
import http.server
import json
import threading

import pytest

from harness import DISTRIBUTIONS, wait_until
from harness.timing import PATIENCE

PREFIX = "/tools/sampler"
TIMEOUT = b'HTTP/1.0 504 Timeout\r\nContent-Type: application/json\r\n\r\n{"message": "too slow"}'


class Relay(http.server.BaseHTTPRequestHandler):
    def relay(self):
        proxy = self.server
        if not self.path.startswith(f"{PREFIX}/"):
            proxy.strays.append(self.path)
            return self.send_error(404)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        daemon = http.client.HTTPConnection(proxy.upstream, timeout=PATIENCE)
        daemon.request(self.command, self.path.removeprefix(PREFIX), body or None, self.headers)
        reply = daemon.getresponse()
        content = reply.read()
        daemon.close()
        proxy.flowing.wait(PATIENCE)
        if self.command != "GET" and proxy.replies_to_lose > 0:
            proxy.replies_to_lose -= 1
            return self.wfile.write(proxy.excuse)
        self.send_response_only(reply.status)
        for name, value in reply.getheaders():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = relay


@pytest.fixture
def proxy(page):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Relay) as server:
        server.socket.listen(64)  # the page asks for its modules all at once
        server.upstream = page.daemon.url.removeprefix("http://")
        server.strays, server.replies_to_lose, server.flowing = [], 0, threading.Event()
        server.excuse = b""  # what is sent in place of a lost reply
        server.flowing.set()
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            page.url = f"http://127.0.0.1:{server.server_port}{PREFIX}"
            page.open()
            yield server
        finally:
            server.flowing.set()
            server.shutdown()
    assert server.strays == []


def listed(page):
    return page.api.get(DISTRIBUTIONS).json["distributions"]


def test_a_whole_visit_stays_under_the_prefix(page, proxy):
    page.register(numbers="tea,5\nwater,3", name="island", scale="fitness", capacity="5")
    assert page.browser.current_url == f"{page.url}/#island"
    assert page.texts("#members tbody bdi") == ["tea", "water"]
    page.click("#members tbody button")
    page.draw()
    assert f"{page.url}{DISTRIBUTIONS}/island/draws" in page.text("#draw .command pre")
    assert len(json.loads(page.run_command("#draw"))["draws"]) == 10_000
    page.edit(1, "9")
    page.wait_for("#members tbody bdi", ["water", "tea"])
    page.click(".delete")
    page.click("#summary dialog .danger")
    assert page.errors() == [] and listed(page) == []


def test_a_file_is_settled_and_previewed_under_the_prefix(page, proxy, tmp_path):
    (tmp_path / "a.csv").write_text("tea,5\ntea,3\n")
    page.drop(tmp_path / "a.csv")
    page.fill(".advised", duplicates="sum")
    page.wait_for(".preview td", ["0", "tea", "8"])
    page.register()
    assert page.shown().read()["weights"] == [8]


@pytest.mark.parametrize("name", ["", "island", "two dice"])
@pytest.mark.parametrize("lost", [1, 2])
def test_a_registration_whose_reply_is_lost_is_made_once(page, proxy, lost, name):
    proxy.replies_to_lose = lost
    page.register(numbers="1 2", name=name)
    if lost == 2:
        assert "may have been made" in page.text("#register .error")
        page.register()
    assert page.shown().read()["version"] == 1 and len(listed(page)) == 1


def test_the_same_registration_after_an_answer_is_a_new_one(page):
    for _ in range(2):
        page.click("#new")
        page.register(numbers="1 2")
    assert len(listed(page)) == 2


@pytest.mark.parametrize("lost, excuse", [(1, b""), (2, b""), (2, TIMEOUT)],
                         ids=["once", "twice", "gateway"])
def test_an_edit_whose_reply_is_lost_is_never_called_unsaved(page, proxy, lost, excuse):
    die = page.api.create(weights=[1, 2])
    page.open(die)
    proxy.replies_to_lose, proxy.excuse = lost, excuse
    page.edit(0, "5")
    if lost == 2:
        assert "may have been made" in page.text("#weights .error")
        page.click("#weights tbody button")
    assert page.errors() == [] and page.text("#weights .saved") == "Saved as version 2."
    assert (die.read()["weights"], die.read()["version"]) == ([5, 2], 2)


def test_a_daemon_that_hangs_is_reported_until_it_answers(page, proxy):
    made = page.api.create(weights={"a": 1}, capacity=2)
    page.open(made)
    proxy.flowing.clear()
    made.add({"label": "b", "value": 2}).expect()
    wait_until(lambda: page.text("#overdue"), "the page to say that it is waiting")
    page.photograph("overdue")
    proxy.flowing.set()
    page.wait_for("#members tbody bdi", ["b", "a"])
    page.wait_for("#overdue", [""])
