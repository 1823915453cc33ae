"""The systemd unit, as far as it can be judged without booting systemd."""

import re
import subprocess

from harness import REPOSITORY, SAMPLERD, Daemon

UNIT = REPOSITORY / "deploy/samplerd.service"


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


def system_calls_in(name):
    if not name.startswith("@"):
        return {name}
    members = re.findall(r"^ +([@\w-]+)$", analyze("syscall-filter", name).stdout, re.MULTILINE)
    return set().union(*map(system_calls_in, members))


def test_systemd_understands_every_line(tmp_path):
    copy = tmp_path / UNIT.name
    copy.write_text(UNIT.read_text().replace("/usr/bin/samplerd", str(SAMPLERD)))
    verdict = analyze("verify", "--man=no", copy)
    assert verdict.returncode == 0 and UNIT.name not in verdict.stderr, verdict.stderr


def test_exposure_is_at_most_2_of_10():
    verdict = analyze("security", "--offline=true", "--threshold=20", UNIT)
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr


def test_the_filter_allows_the_system_calls_that_the_daemon_makes(tmp_path):
    trace = tmp_path / "trace"
    with Daemon(wrapper=["strace", "--daemonize", "--follow-forks", "-o", trace]) as daemon:
        large = daemon.api.create(weights=[1] * 300_000)
        large.update(set=[[0, 2]]).expect()
        large.draws(100_000)
        large.delete().expect(204)
        assert "reloaded" in daemon.reload()
    made = set(re.findall(r"^\d+ +(\w+)\(", trace.read_text(), re.MULTILINE))
    assert "listen" in made

    allowed, denied = re.findall(r"^SystemCallFilter=~?(\S+)$", UNIT.read_text(), re.MULTILINE)
    refused = made - (system_calls_in(allowed) - system_calls_in(denied))
    assert refused <= {"fchown"}  # SQLite calls it only as root, which the service is not
