"""The console as its user meets it, through a browser."""

import subprocess

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

from harness import BUILD, Distribution, wait_until


class Page:
    def __init__(self, browser, daemon):
        self.url = daemon.url
        self.browser, self.daemon, self.api = browser, daemon, daemon.api

    def script(self, source, *arguments):
        return self.browser.execute_script(source, *arguments)

    def call(self, module, function, *arguments):
        """What a function that one of the console's modules exports returns."""
        return self.script("const [module, name, values] = arguments;"
                           "return import(`/console/${module}.js`).then(m => m[name](...values))",
                           module, function, arguments)

    def emulate(self, width=1280, height=1000, scheme="light", phone=False):
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": 1 + phone, "mobile": phone})
        self.browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": phone})
        self.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": scheme}]})

    def settle(self):
        """Waits until every request is answered and painted, or a dialog is waiting."""
        wait_until(lambda: self.script("""
            const frame = () => new Promise(requestAnimationFrame);
            return frame().then(frame).then(() =>
                !document.querySelector(".busy") || !!document.querySelector("dialog[open]"));
        """), "the page to settle")

    def open(self, distribution=None):
        self.browser.get("about:blank")
        self.browser.get(f"{self.url}/#{distribution.id if distribution else ''}")
        self.settle()

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        return self.script("return [...document.querySelectorAll(arguments[0])]"
                           ".map(node => node.textContent)", selector)

    def text(self, selector):
        [text] = self.texts(selector)
        return text

    def value(self, selector):
        return self.find(selector).get_property("value")

    def wait_for(self, selector, texts):
        wait_until(lambda: self.texts(selector) == texts, f"{selector} to read {texts}")

    def click(self, selector):
        self.find(selector).click()
        self.settle()

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()
        self.settle()

    def has_focus(self, selector):
        return self.script("return document.activeElement.matches(arguments[0])", selector)

    def tab_to(self, selector):
        for _ in range(50):
            if self.has_focus(selector):
                return
            self.press(Keys.TAB)
        raise AssertionError(f"Tab never reaches {selector}")

    def paste(self, selector, text):
        """Replaces a field's text as pasting would, tabs and all."""
        self.script("arguments[0].focus(); arguments[0].select()", self.find(selector))
        self.browser.execute_cdp_cmd("Input.insertText", {"text": text})

    def fill(self, card, **fields):
        for name, text in fields.items():
            selector = f"{card} [name={name}]"
            if self.find(selector).tag_name == "select":
                options = self.find(selector).find_elements(By.TAG_NAME, "option")
                next(option for option in options if option.get_property("value") == text).click()
            else:
                self.paste(selector, str(text))

    def drop(self, path):
        """Drags a file from the desktop onto the registration form."""
        box = self.find("#register h1").rect
        data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
        for stage in "dragEnter", "dragOver", "drop":
            self.browser.execute_cdp_cmd("Input.dispatchDragEvent", {
                "type": stage, "x": box["x"] + 5, "y": box["y"] + 5, "data": data})
        wait_until(self.find("[name=file]").is_displayed, "the file to be taken")
        self.settle()

    def register(self, source=None, **fields):
        if source:
            self.click(f"[name=source][value={source}]")
        self.fill("#register", **fields)
        self.click("#register .primary")

    def shown(self):
        """The distribution that the page has gone on to."""
        assert self.errors() == []
        return Distribution(self.api, self.browser.current_url.partition("#")[2])

    def draw(self, count=10_000, seed=1):
        self.fill("#draw", count=count, seed=seed)
        self.click("#draw .primary")

    def edit(self, row, text):
        self.paste(f"#weights tbody tr:nth-child({row + 1}) textarea", text)
        self.press(Keys.ENTER)

    def give_token(self, token):
        self.fill("#token-dialog", token=token)
        self.press(Keys.ENTER)

    def errors(self):
        return [text for text in self.texts(".error") if text]

    def clipped_labels(self):
        """Those on the charts' axes that reach beyond their picture, or into each other."""
        return self.script("""
            const box = (node) => node.getBoundingClientRect();
            const meet = (a, b) =>
                a.left < b.right && b.left < a.right && Math.abs(a.top - b.top) < 5;
            const labels = [...document.querySelectorAll(".plot text")];
            return labels.filter((label) => box(label).left < box(label.parentNode).left
                || box(label).right > box(label.parentNode).right
                || labels.some((other) => other !== label && meet(box(other), box(label)))
            ).map((label) => label.textContent);""")

    def run_command(self, card, folder=None, **variables):
        """Runs what the card's Copy button copies in a shell, and returns the output."""
        self.click(f"{card} .command button")
        command = self.script("return navigator.clipboard.readText()")
        return subprocess.run(["sh"], input=command.encode(), capture_output=True, check=True,
                              cwd=folder or self.daemon.folder,
                              env={"PATH": "/usr/local/bin:/usr/bin:/bin"} | variables).stdout

    def photograph(self, name):
        folder = BUILD / "screenshots"
        folder.mkdir(exist_ok=True)
        self.script("scrollTo(0, 0)")
        self.browser.save_screenshot(str(folder / f"{name}.png"))
