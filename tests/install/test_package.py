"""The Debian package through its whole life, on a clean Debian."""

import configparser
import os
import shutil

import pytest
from clean_debian import CleanDebian

from harness import REPOSITORY

CONFIG = "etc/samplerd/samplerd.conf"
ENABLED = "etc/systemd/system/multi-user.target.wants/samplerd.service"
REINSTALL = "dpkg --install /tmp/samplerd.deb"


@pytest.fixture(scope="module")
def machine():
    newest = max((REPOSITORY / "build").glob("samplerd_*.deb"), key=os.path.getmtime)
    with CleanDebian() as clean:
        shutil.copy(newest, clean / "tmp/samplerd.deb")
        clean.install("/tmp/samplerd.deb")
        yield clean


@pytest.fixture
def debian(machine):
    """With the package newly installed."""
    machine.run(f"dpkg --purge samplerd; rm -rf /var/lib/samplerd; {REINSTALL}")
    return machine


def service(debian):
    """Starts the unit's command, as the unit's user."""
    unit = configparser.ConfigParser(strict=False)
    unit.read(debian / "lib/systemd/system/samplerd.service")
    keys = unit["Service"]
    return debian.serving(f"cd {keys['WorkingDirectory']}; setpriv --reuid {keys['User']} "
                          f"--regid {keys['Group']} --clear-groups {keys['ExecStart']}")


def test_serves_draws_and_the_console(debian):
    with service(debian) as api:
        assert set(api.create(weights=[1, 0, 3]).draws(100)) == {0, 2}
        assert api.get("/console/main.js").status == 200
    assert (debian / ENABLED).is_symlink()
    assert debian.run("dpkg --verify samplerd") == ""


def test_settings_and_store_are_private(debian):
    assert debian.run(f"stat -c '%U:%G %a' /{CONFIG} /var/lib/samplerd").splitlines() == [
        "root:samplerd 640", "samplerd:samplerd 700"]
    assert "\nstore = /var/lib/samplerd\n" in (debian / CONFIG).read_text()


def test_an_upgrade_keeps_draws_settings_and_a_disabled_unit(debian):
    with service(debian) as api:
        die = api.create(weights=[1, 2, 3])
        before = die.draws(50)
    debian.run(f"echo 'max_draws = 50' >>/{CONFIG}; rm /{ENABLED}; {REINSTALL}")
    with service(debian) as api:
        assert die.through(api).draws(50) == before
        assert die.through(api).draw(count=51).status == 422
    assert not (debian / ENABLED).is_symlink()


def test_a_purge_keeps_only_the_distributions(debian):
    with service(debian) as api:
        die = api.create(weights=[0, 1])
    assert "/var/lib/samplerd are kept" in debian.run("dpkg --purge samplerd")
    assert debian.run("find /etc /usr -name '*sampler*'") == ""
    debian.run(REINSTALL)
    with service(debian) as api:
        assert die.through(api).draws(2) == [1, 1]
