"""Runs benchmark programs one after another, and reports their rows. `make bench` calls it."""

import argparse
import datetime
import json
import os
import pathlib
import platform
import re
import shlex
import subprocess
import sys
import time

from report import page
from report.table import Row, Section, as_markdown, tally

DOCS = pathlib.Path(__file__).resolve().parents[2] / "docs"


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", nargs="+", type=pathlib.Path)
    parser.add_argument("--quick", action="store_true", help="only show that they work")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    parser.add_argument("--only", help="the names that chose these programs, if they are not all")
    parser.add_argument("--rows", help="run the rows with this text in their name")
    arguments = parser.parse_args()
    if arguments.write and (arguments.quick or arguments.only or arguments.rows):
        parser.error("only a whole run can be written")
    return arguments


def describe_run(arguments):
    """The command and the hardware, as a sentence."""
    chosen = {"ONLY": arguments.only, "ROWS": arguments.rows, "QUICK": arguments.quick and "1"}
    settings = "".join(f" {key}={shlex.quote(text)}" for key, text in chosen.items() if text)
    cpuinfo = pathlib.Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", cpuinfo)
    vectors = "AVX-512" if "avx512f" in cpuinfo else "AVX2" if "avx2" in cpuinfo else "no AVX2"
    cores = f"{len(os.sched_getaffinity(0))} {'virtual ' * ('hypervisor' in cpuinfo)}cores"
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (f"`make bench{settings}` on {datetime.date.today()}: "
            f"{model[1] if model else platform.machine()} ({vectors}), {cores}, {memory:.0f} GiB, "
            f"{platform.freedesktop_os_release()['PRETTY_NAME']}.")


def run_program(program, arguments, sections):
    """Adds the program's rows to the sections as they come. Returns whether it ended well."""
    command = [sys.executable] * (program.suffix == ".py") + [program]
    command += ["--quick"] * arguments.quick + [arguments.rows] * bool(arguments.rows)
    print(f"{program.stem}:", file=sys.stderr)
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            record = json.loads(line)
            row = Row.from_record(record)
            section = sections.setdefault(record["group"], Section(describe_run(arguments), []))
            section.rows.append(row)
            print("   ", " | ".join(filter(None, row)), file=sys.stderr)
    print(f"    ({time.monotonic() - began:.0f} s)", file=sys.stderr)
    return process.returncode == 0


def main():
    arguments = parse_arguments()
    sections = {}
    failed = [program.stem for program in arguments.programs
              if not run_program(program, arguments, sections)]
    if not sections and not failed:
        sys.exit("no row has that name")
    print(f"\n{as_markdown(sections)}\n{tally(sections)}")
    if failed:
        sys.exit(f"failed, and so lacking rows: {', '.join(failed)}")
    if arguments.write:
        page.update(DOCS / "performance.md", sections)


if __name__ == "__main__":
    main()
