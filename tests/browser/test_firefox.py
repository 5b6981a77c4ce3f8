"""The interactive parts in Firefox.

Playwright drives only its own build of Firefox, so this speaks Marionette, the protocol that every
Firefox has: WebDriver's commands, as JSON over a local socket.
"""

import json
import shutil
import socket
import subprocess
import time

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]
ENTER, ESCAPE = "\ue007", "\ue00c"


def eventually(condition):
    deadline = time.monotonic() + 90
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return value


class Firefox:
    def __init__(self, stream):
        self.stream = stream
        self.receive()
        self.send("NewSession")

    def receive(self):
        length = b"".join(iter(lambda: self.stream.read(1) or b":", b":"))
        return json.loads(self.stream.read(int(length)))

    def send(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self.stream.write(b"%d:%s" % (len(message), message))
        self.stream.flush()
        _, _, error, result = self.receive()
        assert not error, error
        return (result or {}).get("value")

    def on(self, selector, command, **parameters):
        [element] = self.send("FindElement", using="css selector", value=selector).values()
        return self.send(command, id=element, **parameters)

    def has_saved(self, pattern, start):
        return any(path.read_bytes().startswith(start) for path in self.downloads.glob(pattern))

    def text(self, selector):
        return self.on(selector, "GetElementProperty", name="textContent")


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not program:
        pytest.skip("Firefox is not installed: apt-get install firefox-esr")
    profile, downloads = tmp_path_factory.mktemp("profile"), tmp_path_factory.mktemp("downloads")
    preferences = {
        "marionette.port": 0,
        "browser.download.folderList": 2,
        "browser.download.dir": str(downloads),
        "browser.download.alwaysOpenPanel": False,
    }
    lines = (f'user_pref("{name}", {json.dumps(value)});\n' for name, value in preferences.items())
    (profile / "user.js").write_text("".join(lines))
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            announced = profile / "MarionetteActivePort"
            port = int(eventually(lambda: announced.exists() and announced.read_text()))
            with (
                socket.create_connection(("127.0.0.1", port), 90) as line,
                line.makefile("rwb") as stream,
            ):
                browser = Firefox(stream)
                browser.downloads = downloads
                yield browser
        finally:
            process.terminate()


def test_a_gene_is_looked_up_mapped_and_saved(firefox, pages):
    firefox.send("Navigate", url=(pages / "report.html").as_uri())
    firefox.on("#gene-search", "ElementSendKeys", text=f"gene25{ENTER}")
    assert "higher" in eventually(lambda: firefox.text("#gene-table tbody"))
    firefox.on("#gene-to-map", "ElementClick")
    assert firefox.text("#legend").startswith("GENE25")
    for button in ("#map-actions button", "#clustergram .actions :last-child", "#save-markers"):
        firefox.on(button, "ElementSendKeys", text=ENTER)
    eventually(lambda: firefox.has_saved("*map*.svg", b"<svg"))
    eventually(lambda: firefox.has_saved("*clustergram.png", b"\x89PNG"))
    eventually(lambda: firefox.has_saved("*markers.csv", '\ufeff"subtype"'.encode()))


def test_the_view_follows_the_controls_after_back(firefox, pages):
    firefox.send("Navigate", url=(pages / "report.html").as_uri())
    firefox.on("#search", "ElementSendKeys", text="s3")
    firefox.on("#colour-by [label='Sample sheet'] option", "ElementClick")
    firefox.send("Navigate", url=(pages / "index.html").as_uri())
    firefox.send("Back")
    searched = firefox.on("#search", "GetElementProperty", name="value")
    assert firefox.text("#count").endswith("of 12" if searched else "of 54")
    assert firefox.text("#legend").startswith(firefox.text("#colour-by option:checked"))


def test_a_figure_is_enlarged_by_keyboard(firefox, pages):
    firefox.send("Navigate", url=(pages / "report.html").as_uri())
    firefox.on("#clustergram .actions button", "ElementSendKeys", text=ENTER)
    assert firefox.on("#enlarged img", "IsElementDisplayed")
    firefox.on("#enlarged button", "ElementSendKeys", text=ESCAPE)
    assert not firefox.on("#enlarged", "GetElementProperty", name="open")
