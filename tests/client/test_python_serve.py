"""serve() starts a daemon, and leaves nothing behind."""

import concurrent.futures
import multiprocessing
import os
import pathlib
import subprocess
import sys
import tempfile

import pytest

import samplerd
from harness import BUILD, SAMPLERD, wait_until

pytestmark = pytest.mark.one_store

# The forked child stands for a pool's worker, which outlives a killed parent.
KILLED = """
import os, sys, samplerd
with samplerd.serve(sys.argv[1]) as client:
    if os.fork():
        print(client.choice(3, p=[0, 0, 1]), flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """Where serve() makes its folders."""
    (folder := tmp_path / "temporary files").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return folder


def is_clean(temporary):
    """A folder goes only after its daemon has ended."""
    return list(temporary.iterdir()) == []


def test_it_serves_its_own_client_and_workers(temporary, monkeypatch):
    monkeypatch.setenv("PATH", str(BUILD), prepend=":")
    monkeypatch.setenv("SAMPLERD_CONFIG", "/meant/for/another/daemon")
    with samplerd.serve(max_draws=5) as client, samplerd.serve() as other:
        assert client.url.startswith("http://127.0.0.1:") and client.url != other.url
        table = client.create(weights=[0, 1])
        for method in ("fork", "spawn"):
            context = multiprocessing.get_context(method)
            with concurrent.futures.ProcessPoolExecutor(1, context) as pool:
                assert pool.submit(table.draw, 2).result().tolist() == [1, 1]
        with pytest.raises(samplerd.BadRequest, match="max_draws"):
            table.draw(6)
        with pytest.raises(samplerd.Error, match="unauthorized"):
            samplerd.Client(client.url, other.token).metrics()
    assert is_clean(temporary)


def test_no_token_is_on_the_command_line(temporary, tmp_path):
    spy = tmp_path / "spy"
    spy.write_text(f'#!/bin/sh\necho "$@" >"$0.flags"\nexec {SAMPLERD} "$@"\n')
    spy.chmod(0o755)
    with samplerd.serve(spy, read_token="for-those-who-draw", threads=1) as client:
        client.create("die", weights=[0, 1])
        reader = samplerd.Client(client.url, "for-those-who-draw")
        assert reader.distribution("die").draw().tolist() == [1]
    assert (tmp_path / "spy.flags").read_text() == "--threads=1\n"


def test_a_given_store_is_kept(temporary, tmp_path):
    with pytest.raises(KeyError), samplerd.serve(SAMPLERD, store=tmp_path / "a $store") as client:
        client.create("kept", weights=[0, 1])
        raise KeyError
    with samplerd.serve(SAMPLERD, store=tmp_path / "a $store") as client:
        assert client.distribution("kept").draw().tolist() == [1]
    assert is_clean(temporary)


def test_it_outlives_the_thread_that_started_it(temporary):
    serving = samplerd.serve(SAMPLERD)
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        client = pool.submit(serving.__enter__).result()
    assert client.is_ready()
    serving.__exit__(None, None, None)


def test_the_daemon_ends_when_python_is_killed(temporary):
    environment = os.environ | {"PYTHONPATH": str(pathlib.Path(samplerd.__file__).parents[1])}
    with subprocess.Popen([sys.executable, "-B", "-c", KILLED, SAMPLERD], env=environment,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as python:
        assert python.stdout.readline() == b"2\n" and not is_clean(temporary)
        python.kill()
        wait_until(lambda: is_clean(temporary), "the daemon to end")


def test_a_failed_start_says_why(temporary, monkeypatch, tmp_path):
    with pytest.raises(RuntimeError, match="max-drwas"), samplerd.serve(SAMPLERD, max_drwas=5):
        pass
    (silent := tmp_path / "silent").write_text("#!/bin/sh\nexec sleep 60\n")
    silent.chmod(0o755)
    with pytest.raises(TimeoutError), samplerd.serve(silent, start_timeout=0.1):
        pass
    monkeypatch.setenv("PATH", str(temporary))
    with pytest.raises(FileNotFoundError, match="make install"), samplerd.serve():
        pass
    assert is_clean(temporary)
