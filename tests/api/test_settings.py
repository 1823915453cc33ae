"""Settings from flags, the environment and a file, and the two places that list them."""

import re
import socket

import pytest

from harness import REPOSITORY, Daemon, free_port, run_samplerd, spec

pytestmark = pytest.mark.one_store

SAMPLE = REPOSITORY / "config/samplerd.conf"


@pytest.fixture(scope="module")
def defaults():
    """Each setting's name, and the text in which --help gives its default."""
    rows = re.findall(r"^  --([\w-]+) .*?(?:\((.*)\))?$", run_samplerd("--help").stdout.decode(),
                      re.MULTILINE)
    assert len(rows) > 20
    return {flag.replace("-", "_"): default for flag, default in rows
            if flag not in ("help", "version", "config")}


@pytest.fixture
def config(tmp_path):
    """config(text) is the path of a file that holds it."""
    def write(text, encoding="utf-8"):
        (tmp_path / "samplerd.conf").write_bytes(text.encode(encoding))
        return tmp_path / "samplerd.conf"

    return write


def assert_max_draws(daemon, limit):
    made = daemon.api.create(weights=[1])
    made.draws(limit)
    made.draw(count=limit + 1).problem("over_limit")


def assert_refused(done, *mentions):
    assert done.returncode == 2, done.stderr
    assert len(done.stderr.splitlines()) == 1
    for text in mentions:
        assert text in done.stderr


def test_the_version_is_that_of_the_openapi_document():
    done = run_samplerd("--version")
    assert done.returncode == 0
    assert done.stdout.decode().split()[:2] == ["samplerd", spec.document()["info"]["version"]]


def test_the_sample_file_lists_every_setting_with_its_default(defaults):
    listed = dict(re.findall(r"^(?:# ?)?(\w+) = ?(.*)$", SAMPLE.read_text(), re.MULTILINE))
    assert listed.keys() == defaults.keys()
    literal = {name: text for name, text in defaults.items() if text and " " not in text}
    assert listed.items() >= literal.items()


def test_the_manual_lists_every_setting_with_its_default(defaults):
    rows = re.findall(r"^\| (`.*?`) \|(.*)$", (REPOSITORY / "docs/configuration.md").read_text(),
                      re.MULTILINE)
    listed = {name: rest for names, rest in rows for name in re.findall(r"`(\w+)`", names)}
    for name, default in defaults.items():
        assert name in listed
        assert " " in default or default in listed[name], f"{name} defaults to {default}"


def test_the_sample_file_works_and_the_store_is_created():
    with Daemon(config=SAMPLE) as daemon:
        daemon.api.create(weights=[1])
        assert any((daemon.folder / "samplerd-data").iterdir())


def test_a_flag_beats_a_variable_which_beats_the_file(launch, config):
    daemon = launch(config=config("# A comment.\r\n\r\n  max_draws=3\r\n"))
    assert_max_draws(daemon, 3)
    daemon.env = {"SAMPLERD_MAX_DRAWS": 5}
    assert_max_draws(daemon.restart(), 5)
    assert_max_draws(daemon.restart(max_draws=4), 4)


def test_a_flags_value_may_be_the_next_word(launch):
    assert_max_draws(launch("--access-log", "--max-draws", "2", "--allow-anonymous", "false"), 2)


def test_a_long_line_of_the_file_is_read_whole(launch, config):
    token = "t" * 1000 + "#;end"
    daemon = launch(config=config(f"token = {token}\n"))
    with daemon.client(token=token) as client:
        client.create(weights=[1])


@pytest.mark.parametrize("encoding, line_end", [
    ("utf-8", "\r"), ("latin-1", "\n"), ("utf-16", "\r\n"), ("utf-16-le", "\n"), ("utf-32", "\n")])
def test_a_file_that_cannot_be_read_stops_the_start(config, encoding, line_end):
    path = config(line_end.join(["# Gr\u00f6\u00dfe", "token = secret", ""]), encoding)
    for setting in ("config", "token_file"):
        assert_refused(run_samplerd(listen="127.0.0.1:0", **{setting: path}), "line 1", "UTF-8")


@pytest.mark.parametrize("encoding, line_end", [("utf-8", "\n"), ("utf-8-sig", "\r\n")])
def test_the_file_is_utf8(launch, config, encoding, line_end):
    text = line_end.join(["# Gr\u00f6\u00dfe", "token = secret", "max_draws = 3"])
    daemon = launch(config=config(text, encoding))
    daemon.api.get("/metrics").problem("unauthorized")
    daemon.api.token = "secret"
    assert_max_draws(daemon, 3)


@pytest.mark.parametrize("written, folder", [
    ('"a b"', "a b"), ("'a'", "a"), ('"a ; b # c" # "d"', "a ; b # c"), ('"it\'s" ; c', "it's"),
    ("a # comment", "a"), ("a ; comment", "a"), ("a #1", "a #1"), ('a"b"', 'a"b"'),
    ("\u00a0'a'", "a"), ("a\u00a0b \u00a0", "a\u00a0b")])
def test_quotes_and_comments_are_not_part_of_a_value(config, written, folder):
    with Daemon(config=config(f"store = {written}\nmax_draws = '2'\ntoken = \"\"\n")) as daemon:
        assert_max_draws(daemon, 2)
        assert [path.name for path in daemon.folder.iterdir() if path.is_dir()] == [folder]


def test_a_quoted_token_is_valid_only_without_its_quotes(launch, config):
    api = launch(config=config('token = "#a1"\nread_token = "b2" # a comment\n')).api
    statuses = [api.get("/metrics", headers={"Authorization": f"Bearer {token}"}).status
                for token in ("#a1", '"#a1"', "b2", '"#a1')]
    assert statuses == [200, 401, 200, 401]


@pytest.mark.parametrize("token", ["'a'#b", '"a'])
def test_a_quote_that_does_not_close_stops_the_start(config, token):
    assert_refused(run_samplerd(listen="127.0.0.1:0", config=config(f"token = {token}\n")), "quote")
    assert_refused(run_samplerd(listen="127.0.0.1:0", token=token), "quote")


@pytest.mark.parametrize("token", ["a#b;c", "#", 'a"b"', "a=b:c"])
def test_a_token_with_punctuation_is_read_whole(launch, config, token):
    api = launch(config=config(f"token = {token} ; a comment\n")).api
    statuses = [api.get("/metrics", headers={"Authorization": f"Bearer {given}"}).status
                for given in (token, "a")]
    assert statuses == [200, 401]


def test_each_item_of_a_list_may_be_quoted(launch, config):
    api = launch(config=config('allow_hosts = "a.example", "b.example"\n')).api
    assert [api.get("/healthz", headers={"Host": f"{name}.example"}).status
            for name in "abc"] == [200, 200, 403]


def test_the_variables_that_kubernetes_injects_are_ignored(launch):
    injected = {"SAMPLERD_PORT": "tcp://127.0.0.1:8080", "SAMPLERD_SERVICE_HOST": "127.0.0.1"}
    launch(env=injected).api.get("/healthz").expect()


@pytest.mark.parametrize("name, value", [
    ("threads", "0"), ("threads", "two"), ("threads", "1.5"), ("threads", "99999"),
    ("memory_limit", "-1G"), ("memory_limit", "4X"), ("max_body", "1e30"), ("kernel", "sse9"),
    ("max_items", "5000000000"), ("allow_anonymous", "maybe"), ("idle_timeout", "0"),
    ("drain_delay", "soon"), ("token", "two words"), ("token_file", "missing"),
    ("trusted_proxies", "10.0.0.0/33"), ("trusted_proxies", "proxy.example"),
    ("trusted_proxies", "10.0.0.0/"), ("path_prefix", "sampler"), ("path_prefix", "/v1"),
    ("listen", "127.0.0.1"), ("listen", "127.0.0.1:65536"), ("listen", "127.0.0.1:http!"),
])
def test_a_bad_value_is_named_wherever_it_stands(config, name, value):
    port = {} if name == "listen" else {"listen": "127.0.0.1:0"}
    assert_refused(run_samplerd(**port | {name: value}), name)
    assert_refused(run_samplerd(env={f"SAMPLERD_{name.upper()}": value}, **port), name)
    assert_refused(run_samplerd(config=config(f"{name} = {value}\n"), **port), name)


@pytest.mark.parametrize("word", ["--port=80", "--memory", "-x", "--", "serve", "--threads"])
def test_a_bad_argument_is_named(word):
    assert_refused(run_samplerd("--listen=127.0.0.1:0", word), word.partition("=")[0])


@pytest.mark.parametrize("text, mentions", [
    ("threads = 1\nport = 80\n", ["port", "line 2"]),
    ("\n\nthreads\n", ["line 3"]),
    ("# a\r\n\r\nport = 80\r\n", ["port", "line 3"]),
    ("# a\0\ntoken = secret and some more text\n", ["NUL"]),
    ("[daemon]\nthreads = 1\n", ["[daemon]"]),
])
def test_a_bad_line_of_the_file_is_named(config, text, mentions):
    assert_refused(run_samplerd(config=config(text), listen="127.0.0.1:0"), *mentions)


def test_an_unreadable_file_is_named(tmp_path):
    for path in (tmp_path / "missing.conf", tmp_path):
        assert_refused(run_samplerd(config=path, listen="127.0.0.1:0"), str(path))


def test_a_fixed_port_can_be_used_again_at_once(launch):
    port = free_port()
    daemon = launch(listen=f"localhost:{port}")
    daemon.api.get("/healthz", headers={"Connection": "close"}).expect()
    assert daemon.restart().url.endswith(f":{port}")
    daemon.api.get("/healthz").expect()


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        address = f"127.0.0.1:{holder.getsockname()[1]}"
        done = run_samplerd(listen=address)
    assert done.returncode != 0 and address in done.stderr and "in use" in done.stderr


def test_ipv6_is_served(launch):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    daemon = launch(listen="[::1]:0")
    assert daemon.url.startswith("http://[::1]:")
    daemon.api.create(weights=[1])
