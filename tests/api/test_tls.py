"""HTTPS from a certificate and a key."""

import contextlib
import ssl
import subprocess

import pytest

from harness import Wire, in_parallel, run_samplerd

pytestmark = pytest.mark.one_store


def self_signed(folder):
    """The two settings."""
    pair = {"tls_cert": folder / "cert.pem", "tls_key": folder / "key.pem"}
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:prime256v1", "-nodes", "-subj", "/CN=samplerd",
                    "-addext", "subjectAltName=IP:127.0.0.1", "-out", pair["tls_cert"],
                    "-keyout", pair["tls_key"]], check=True, capture_output=True)
    return pair


@pytest.fixture
def pair(tmp_path):
    return self_signed(tmp_path)


@pytest.mark.concurrent
def test_large_bodies_pass_both_ways(launch, pair):
    daemon = launch(**pair)
    assert daemon.url.startswith("https://")
    weights = list(range(100_000))
    made = daemon.api.create(weights=weights)
    assert made.read()["weights"] == weights
    draws = made.draws(200_000)
    assert daemon.restart(tls_cert=None, tls_key=None).url.startswith("http://")
    assert made.draws(200_000) == draws


@pytest.mark.parametrize("setting", ["tls_cert", "tls_key", "token_file"])
@pytest.mark.parametrize("encoding, line_end",
                         [("utf-16", "\n"), ("utf-16le", "\n"), ("utf-8", "\r")])
def test_a_file_that_is_not_utf8_lines_stops_the_start(pair, tmp_path, setting, encoding, line_end):
    text = pair[setting].read_text() if setting in pair else "one\ntwo\n"
    saved = tmp_path / "saved"
    saved.write_bytes(text.replace("\n", line_end).encode(encoding))
    done = run_samplerd(listen="127.0.0.1:0", **pair | {setting: saved})
    assert done.returncode == 2 and setting in done.stderr and "UTF-8" in done.stderr


def test_plain_http_gets_nothing_from_an_https_port(launch, pair):
    daemon = launch(**pair)
    with Wire(daemon.url) as wire:
        wire.send_head("GET", "/healthz")
        assert b"ok" not in wire.read_until_closed()
    daemon.api.get("/healthz").expect()


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion")
@pytest.mark.parametrize("version, accepted", [("TLSv1_1", False), ("TLSv1_2", True),
                                               ("TLSv1_3", True)])
def test_only_current_protocol_versions_are_spoken(launch, pair, version, accepted):
    context = ssl.create_default_context(cafile=pair["tls_cert"])
    context.set_ciphers("DEFAULT:@SECLEVEL=0")
    context.minimum_version = context.maximum_version = ssl.TLSVersion[version]
    outcome = contextlib.nullcontext() if accepted else pytest.raises(OSError)
    with Wire(launch(**pair).url) as wire, outcome:
        context.wrap_socket(wire.socket, server_hostname="127.0.0.1").close()


def test_a_bad_pair_stops_the_start(pair, tmp_path_factory):
    other = self_signed(tmp_path_factory.mktemp("other"))
    secret = pair["tls_key"].read_text().splitlines()[1]
    for change in ({"tls_key": None}, {"tls_cert": None}, {"tls_key": "missing.pem"},
                   {"tls_key": other["tls_key"]}, {"tls_cert": pair["tls_key"]}):
        done = run_samplerd(listen="127.0.0.1:0", **pair | change)
        assert done.returncode != 0 and "tls_" in done.stderr and secret not in done.stderr


def served_certificate(daemon):
    host, port = daemon.url.removeprefix("https://").split(":")
    return ssl.get_server_certificate((host, int(port)))


def test_sighup_changes_the_certificate_and_keeps_open_connections(launch, pair, tmp_path):
    daemon = launch(**pair)
    made, old = daemon.api.create(weights=[1]), served_certificate(daemon)
    self_signed(tmp_path)
    assert served_certificate(daemon) == old
    assert "reloaded" in daemon.reload()
    assert served_certificate(daemon) == pair["tls_cert"].read_text() != old

    pair["tls_cert"].unlink()  # The client could not open another connection without it.
    made.draws(1)


def test_sighup_keeps_the_certificate_if_the_new_one_is_bad(launch, pair, tmp_path_factory):
    daemon, good = launch(**pair), pair["tls_cert"].read_text()
    of_another_key = self_signed(tmp_path_factory.mktemp("other"))["tls_cert"].read_text()
    key = pair["tls_key"].read_text()
    for texts in (("", key), (good[:200], key), (good + good[:200], key), (of_another_key, key),
                  (good, key[:100])):
        for path, text in zip(pair.values(), texts):
            path.write_text(text)
        outcome = daemon.reload()
        assert "cannot reload" in outcome and "tls_cert" in outcome
        assert served_certificate(daemon) == good


def test_sighup_does_not_turn_tls_off(launch, pair, tmp_path):
    config = tmp_path / "samplerd.conf"
    config.write_text("".join(f"{name} = '{path}'\n" for name, path in pair.items()))
    daemon = launch(config=config)
    config.write_text("")
    assert "needs a restart" in daemon.reload()
    assert served_certificate(daemon) == pair["tls_cert"].read_text()


@pytest.mark.concurrent
def test_no_request_fails_during_reloads(launch, pair):
    daemon = launch(token="secret", threads=2, **pair)
    made = daemon.api.create(weights=[1])

    def work(number):
        for _ in range(20):
            if number == 0:
                assert "reloaded" in daemon.reload()
            made.draw({"Connection": "close"}).expect()

    in_parallel(work, 3)
