"""One headless Chromium for all the tests, and a daemon of its own for each."""

import os
import shutil

import pytest
from page import Page
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from harness import Daemon

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
         "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
         "--disable-dev-shm-usage", "--hide-scrollbars",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


@pytest.fixture(scope="session")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        driver.execute_cdp_cmd("Browser.grantPermissions", {
            "permissions": ["clipboardReadWrite", "clipboardSanitizedWrite"]})
        yield driver


@pytest.fixture
def settings():
    """The daemon's settings. A module may override this."""
    return {}


@pytest.fixture
def page(browser, settings):
    """Fails the test on an uncaught exception or a breach of the Content-Security-Policy."""
    with Daemon(**settings) as daemon:
        opened = Page(browser, daemon)
        opened.emulate()
        opened.open()
        yield opened
        opened.script("sessionStorage.clear()")
        browser.get("about:blank")
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []
