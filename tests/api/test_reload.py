"""Token files, and what SIGHUP does with them. test_tls.py does the same for certificates."""

import os
import threading

import pytest

from harness import DISTRIBUTIONS, run_samplerd

pytestmark = pytest.mark.one_store


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


def rights(daemon, *tokens):
    """For each token, what it allows. The requests share one open connection."""
    names = {201: "write", 403: "read", 401: None}
    return [names[daemon.api.post(DISTRIBUTIONS, [1],
                                  headers={"Authorization": f"Bearer {token}"}).status]
            for token in tokens]


@pytest.mark.parametrize("encoding, line_end", [("utf-8", "\n"), ("utf-8-sig", "\r\n")])
def test_a_file_lists_several_tokens(launch, path, encoding, line_end):
    lines = ["# Caf\u00e9", "one", "", "  two\t", "#revoked", "three # the nightly job", '"four"']
    path.write_bytes(line_end.join(lines).encode(encoding))
    daemon = launch(token_file=path)
    assert rights(daemon, "one", "two", "three", "four") == ["write"] * 4
    assert rights(daemon, "#", "#revoked", "revoked", "the", "onetwo", "", '"four"') == [None] * 7


@pytest.mark.parametrize("text, cause", [
    ("secret\nsecret two\n", "line 2"), ("#secret\n", "no token"),
    ("secret\nreader\n", "must differ"), ("secret\0\0\0\xff\0x", "token_file")])
def test_a_bad_file_is_named_and_not_quoted(path, text, cause):
    path.write_text(text)
    done = run_samplerd(listen="127.0.0.1:0", token_file=path, read_token="reader")
    assert done.returncode == 2 and cause in done.stderr and "secret" not in done.stderr


def test_tokens_rotate_without_a_gap(launch, path, tmp_path):
    readers = tmp_path / "readers"
    path.write_text("old\n")
    readers.write_text("reader\n")
    daemon = launch(token_file=path, read_token_file=readers)
    path.write_text("old\nnew\n")
    assert rights(daemon, "old", "new", "reader") == ["write", None, "read"]
    assert "reloaded" in daemon.reload()
    assert rights(daemon, "old", "new", "reader") == ["write", "write", "read"]
    path.write_text("new\n")
    readers.write_text("old\n")
    assert "reloaded" in daemon.reload()
    assert rights(daemon, "old", "new", "reader") == ["read", "write", None]


def test_a_bad_file_leaves_the_old_tokens(launch, path):
    path.write_text("old\n")
    daemon = launch(token_file=path)
    for spoil in (lambda: path.write_text(""), lambda: path.write_text("new\ntwo words\n"),
                  path.unlink, lambda: os.mkfifo(path)):
        spoil()
        outcome = daemon.reload()
        assert "cannot reload" in outcome and str(path) in outcome
        assert rights(daemon, "old", "new") == ["write", None]


def test_a_pipe_is_read_at_the_start(launch, path):
    os.mkfifo(path)
    threading.Thread(target=path.write_text, args=["piped\n"], daemon=True).start()
    assert rights(launch(token_file=path), "piped", "other") == ["write", None]


def test_only_the_tokens_of_the_config_file_are_reloaded(launch, path):
    path.write_text("max_draws = 5\n")
    daemon = launch(config=path)
    made = daemon.api.create(weights=[1])
    assert "reloaded" in daemon.reload()

    path.write_text("max_draws = 1\ntoken = first\n")
    assert "reloaded" in daemon.reload()
    assert rights(daemon, "first", "other") == ["write", None]
    made.draw({"Authorization": "Bearer first"}, count=5).expect()

    for text, cause in ("", "no token"), ("token = second\nport = 80\n", "line 2"):
        path.write_text(text)
        assert cause in daemon.reload()
        assert rights(daemon, "first", "second") == ["write", None]
