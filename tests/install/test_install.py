"""make install and make uninstall."""

import os
import shlex
import subprocess

from harness import BUILD, REPOSITORY

FILES = {
    "bin/samplerd": 0o755,
    "include/sampler.h": 0o644,
    "lib/libsampler.a": 0o644,
    "lib/pkgconfig/sampler.pc": 0o644,
    "share/man/man1/samplerd.1": 0o644,
    "share/samplerd/samplerd.conf": 0o644,
}


def output_of(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def make(*arguments):
    output_of("make", "-C", REPOSITORY, f"BUILD={os.path.relpath(BUILD, REPOSITORY)}", *arguments,
              env={"PATH": os.environ["PATH"]}, umask=0o077)


def files_under(folder):
    return {str(path.relative_to(folder)): path.stat().st_mode & 0o777
            for path in folder.rglob("*") if path.is_file()}


def test_destdir_stages_the_files_and_is_named_in_none(tmp_path):
    make("install", f"DESTDIR={tmp_path}")
    assert files_under(tmp_path) == {f"usr/local/{name}": mode for name, mode in FILES.items()}
    assert str(tmp_path) not in (tmp_path / "usr/local/lib/pkgconfig/sampler.pc").read_text()


def test_uninstall_removes_its_own_files_and_no_others(tmp_path):
    places = f"DESTDIR={tmp_path}/a stage", "PREFIX=/opt/sampler"
    make("install", *places)
    prefix = tmp_path / "a stage/opt/sampler"
    (prefix / "share/samplerd/mine.conf").touch()
    make("uninstall", *places)
    assert list(files_under(prefix)) == ["share/samplerd/mine.conf"]
    make("uninstall", *places)


def test_a_program_builds_with_what_pkg_config_says(tmp_path):
    prefix, program = tmp_path / "a prefix", tmp_path / "program"
    make("install", f"PREFIX={prefix}")

    def ask(*flags):
        path = {"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")}
        return shlex.split(output_of("pkg-config", *flags, "sampler", env=os.environ | path))

    output_of("cc", REPOSITORY / "examples/loaded_die.c", "-o", program, *ask("--cflags", "--libs"))
    assert output_of(program)
    assert ask("--modversion") == output_of(prefix / "bin/samplerd", "--version").split()[1:2]


def test_the_man_page_formats_without_a_warning():
    assert output_of("groff", "-man", "-ww", "-z", REPOSITORY / "deploy/samplerd.1",
                     stderr=subprocess.STDOUT) == ""
