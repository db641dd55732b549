"""`csictl web`, its answers, and a headless Chromium to look at them."""
import contextlib
import json
import os
import re
import shutil
import subprocess
import urllib.parse
import urllib.request

from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver.chrome.service import Service

from harness import BUILD, ENV, PATIENCE, wait_for, words


class Console:
    def __init__(self, *args):
        self.process = subprocess.Popen(
            [BUILD / "bin/csictl", "web", *map(str, words(args))],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=ENV,
        )
        self.url = self.process.stdout.readline().strip()
        assert self.url, self.process.communicate()[1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        if self.process.returncode is None:
            self.process.terminate()
            errors = self.process.communicate(timeout=PATIENCE)[1]
            assert self.process.returncode == 0, errors

    def ask(self, view, **parameters):
        query = urllib.parse.urlencode({k: json.dumps(v).strip('"') for k, v in parameters.items()})
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"{self.url}{view}?{query}", timeout=PATIENCE) as response:
            return json.load(response)

    def range(self, **parameters):
        """The parameters that ask about the range which these parameters choose."""
        chosen = self.ask("range", **parameters)
        return {name: value for name, value in chosen.items() if name != "elsewhere"}


def console_of(daemon, identity="analyst"):
    return Console("-c", daemon.dir / f"{identity}.yaml")


def stored_answers(page, view):
    """A file's answers of one view, by the cell and the RNTI that they are about; -1 for none."""
    answers = json.loads(re.search(r'id="answers">(.*?)</script>', page, re.S)[1])
    keys = (key.split("/") for key in answers)
    return {(int(k[2]), int(k[3])): answers["/".join(k)] for k in keys if k[0] == view}


def labels(row):
    return [flag["label"] for flag in row.get("flags", [])]


class Browser:
    """Everything waits until it holds, since the page redraws itself as answers come."""

    FLAGS = """headless disable-gpu disable-quic no-first-run disable-background-networking
        disable-component-update disable-sync no-proxy-server window-size=1280,900"""

    def __init__(self, folder):
        self.downloads = folder / "downloads"
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in self.FLAGS.split() + ["no-sandbox"] * (os.geteuid() == 0):
            options.add_argument(f"--{flag}")
        options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        options.add_argument(f"--user-data-dir={folder}/profile")
        options.add_experimental_option(
            "prefs", {"download.default_directory": str(self.downloads)}
        )
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        options.ignore_local_proxy_environment_variables()
        self.driver = webdriver.Chrome(
            service=Service(shutil.which("chromedriver")), options=options
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.driver.quit()

    def open(self, url):
        self.driver.get(url)
        self.settle()

    def js(self, body, *args):
        return self.driver.execute_script(body, *args)

    def settle(self):
        """Waits until the page has all answers for its address."""
        self.driver.execute_async_script("setTimeout(arguments[0])")  # after any hashchange
        wait_for(lambda: "Loading" not in self.js("return byId('state').textContent"))

    def text(self, selector="main"):
        return self.js("return document.querySelector(arguments[0]).innerText", selector)

    def find(self, selector, text=""):
        script = """return [...document.querySelectorAll(arguments[0])].find(
            one => one.offsetParent && one.textContent.includes(arguments[1]))"""
        return wait_for(lambda: self.js(script, selector, text))

    def click(self, selector, text=""):
        def attempt():
            with contextlib.suppress(StaleElementReferenceException):
                element = self.find(selector, text)
                self.js("arguments[0].scrollIntoView({block: 'center'})", element)
                element.click()
                return True

        wait_for(attempt)
        self.settle()

    def press(self, *keys):
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()
        self.settle()

    def table(self, name):
        """The rows on the screen, by their headings."""
        head, *rows = self.js(
            """return [...document.querySelectorAll(`[data-table="${arguments[0]}"] tr`)].map(
                row => [...row.cells].map(cell => cell.innerText.replace(/ [↑↓]$/, "")))""",
            name,
        )
        return [dict(zip(head, row)) for row in rows]

    def address(self):
        return dict(urllib.parse.parse_qsl(urllib.parse.urlsplit(self.driver.current_url).fragment))

    def errors(self):
        """Of scripts, and of what the content security policy has blocked."""
        return [entry["message"] for entry in self.driver.get_log("browser")]

    def emulate(self, width, scheme):
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
