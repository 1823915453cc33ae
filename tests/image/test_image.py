"""The Dockerfile, built on a minimal Debian and run in a chroot, on this machine's network."""

import contextlib
import json
import os
import secrets
import signal
import subprocess
import tempfile

import pytest

from harness import REPOSITORY, Client, free_port, wait_until
from harness.daemon import READY
from harness.timing import PATIENCE

DATA = "/var/lib/samplerd"
USER = 10001


class Buildah:
    """Keeps its images in `folder`, apart from the machine's own."""

    def __init__(self, folder):
        self.command = ["buildah", f"--root={folder}/root", f"--runroot={folder}/run"]
        self.env = os.environ | {"STORAGE_DRIVER": "vfs", "BUILDAH_ISOLATION": "chroot",
                                 "BUILDAH_FORMAT": "docker"}

    def run(self, *arguments):
        return subprocess.run([*self.command, *arguments], env=self.env, text=True,
                              stdin=subprocess.DEVNULL, capture_output=True, timeout=30 * 60)

    def __call__(self, *arguments):
        done = self.run(*arguments)
        assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
        return done.stdout.strip()


class Container:
    def __init__(self, buildah, image):
        self.buildah, self.name = buildah, buildah("from", "--pull-never", image)
        self.config = json.loads(buildah("inspect", "--type=image", image))["Docker"]["config"]

    def _invocation(self, command, env, volume=None):
        return ["run", *(f"--env={name}={value}" for name, value in env.items()),
                *([f"--volume={volume}:{DATA}"] if volume else []), self.name, "--", *command]

    def run(self, *command, **env):
        return self.buildah.run(*self._invocation(command, env))

    def is_healthy(self, **env):
        form, script = self.config["Healthcheck"]["Test"]
        assert form == "CMD-SHELL"
        return self.run("sh", "-c", script, **env).returncode == 0

    @contextlib.contextmanager
    def serving(self, volume=None, **env):
        """Gives a client of the entry point, which must then end cleanly on SIGTERM."""
        command = ["sh", "-c", 'echo $$; exec "$@"', "sh", *self.config["Entrypoint"]]
        with tempfile.NamedTemporaryFile("r") as log, open(log.name, "w") as output:
            process = subprocess.Popen(
                self.buildah.command + self._invocation(command, env, volume), env=self.buildah.env,
                stdin=subprocess.DEVNULL, stdout=output, stderr=output)
            lines = []

            def listening():
                lines.append(log.read())
                assert process.poll() is None, "".join(lines)
                return READY.search("".join(lines))

            try:
                url = wait_until(listening, "the container")[1]
                with Client(url, token=env["SAMPLERD_TOKEN"]) as client:
                    yield client
                os.kill(int("".join(lines).split()[0]), signal.SIGTERM)
                assert process.wait(PATIENCE) == 0
            finally:
                process.kill()
                process.wait()


@pytest.fixture(scope="module")
def container():
    with tempfile.TemporaryDirectory(prefix="samplerd-image-") as folder:
        buildah = Buildah(folder)
        base = buildah("from", "scratch")
        buildah("add", base, REPOSITORY / "build/debian-root.tar", "/")
        buildah("commit", "--rm", base, "localhost/debian")
        buildah("bud", "--pull-never", "--build-arg=BASE=localhost/debian",
                "--tag=localhost/samplerd", REPOSITORY)
        yield Container(buildah, "localhost/samplerd")


@pytest.fixture
def env():
    return {"SAMPLERD_LISTEN": f"127.0.0.1:{free_port()}", "SAMPLERD_TOKEN": secrets.token_hex()}


def test_it_runs_unprivileged_and_holds_no_tools_or_secrets(container):
    assert container.run("id", "-u").stdout.strip() == str(USER)
    assert container.run("stat", "-c", "%u %a", DATA).stdout.strip() == f"{USER} 700"
    assert container.run("sh", "-c", "command -v cc || command -v make || ls /src").returncode != 0
    assert list(container.config["Volumes"]) == [DATA]
    assert {entry for entry in container.config["Env"] if not entry.startswith("PATH=")} == {
        "SAMPLERD_LISTEN=0.0.0.0:8080", f"SAMPLERD_STORE={DATA}"}


def test_it_does_not_start_without_a_token(container):
    refused = container.run("timeout", "20", "samplerd", SAMPLERD_LISTEN="0.0.0.0:0")
    assert refused.returncode == 2 and "token" in refused.stderr


def test_draws_replay_from_the_volume(container, env, tmp_path):
    os.chown(tmp_path, USER, USER)
    with container.serving(tmp_path, **env) as api:
        die = api.create(weights=[1, 0, 3])
        die.update(append=[4]).expect()
        draws = die.draws(1000)
    assert set(draws) == {0, 2, 3}
    with container.serving(tmp_path, **env) as api:
        assert die.through(api).draws(1000) == draws


def test_the_health_check_follows_the_daemon(container, env, postgres):
    with container.serving(SAMPLERD_STORE=postgres.new_database(), **env) as api:
        assert api.create(weights=[0, 1]).draws(3) == [1, 1, 1]
        assert container.is_healthy(**env)
    assert not container.is_healthy(**env)
