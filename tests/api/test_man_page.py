"""The man page says what --help says."""

import re

from harness import REPOSITORY, run_samplerd

HELP_ROW = re.compile(r"^  (--[a-z-]+)(?: ([A-Z]+))? .*?(?: \((\S+)\))?$", re.MULTILINE)
PAGE_ENTRY = re.compile(r'\.BI? (--[a-z-]+)(?: " ([A-Z]+)")?\n')


def page_entries():
    page = (REPOSITORY / "deploy/samplerd.1").read_text().replace(r"\-", "-")
    for paragraph in page.split(".TP\n"):
        if entry := PAGE_ENTRY.match(paragraph):
            default = re.search(r"^Default: (\S+)$", paragraph, re.MULTILINE)
            yield entry[1], entry[2] or "", default[1] if default else ""


def test_has_each_flag_with_its_argument_and_default():
    flags = HELP_ROW.findall(run_samplerd("--help").stdout.decode())
    assert ("--listen", "TEXT", "127.0.0.1:8080") in flags
    assert sorted(page_entries()) == sorted(flags)
