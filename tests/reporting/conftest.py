import fcntl
import itertools
import json
import os
import select
import shutil

import pytest

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --remote-debugging-pipe --window-size=1000,800"
)


class Browser:
    """Chromium, driven over its DevTools pipe (descriptors 3 and 4)."""

    def __init__(self, program, profile):
        (commands, self._out), (self._in, answers) = os.pipe(), os.pipe()
        ends = [fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 10) for end in (commands, answers)]
        flags = [*FLAGS.split(), f"--user-data-dir={profile}", "--host-resolver-rules=MAP * ~NOTFOUND"]
        flags += ["--no-sandbox"] if os.geteuid() == 0 else []
        actions = [(os.POSIX_SPAWN_DUP2, end, number) for number, end in enumerate(ends, 3)]
        actions += [(os.POSIX_SPAWN_OPEN, number, os.devnull, os.O_WRONLY, 0) for number in (1, 2)]
        self._pid = os.posix_spawn(program, [program, *flags, "about:blank"], os.environ, file_actions=actions)
        for end in (commands, answers, *ends):
            os.close(end)
        self._ids, self._buffer, self._session, self.events = itertools.count(1), b"", {}, []
        target = self._call("Target.createTarget", url="about:blank")
        self._session = self._call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Network", "Log"):
            self._call(f"{domain}.enable")

    def _receive(self):
        while b"\0" not in self._buffer:
            assert select.select([self._in], [], [], 120)[0], "Chromium does not answer"
            data = os.read(self._in, 1 << 20)
            assert data, "Chromium has stopped"
            self._buffer += data
        message, _, self._buffer = self._buffer.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def _call(self, method, **params):
        number = next(self._ids)
        os.write(
            self._out, json.dumps({"id": number, "method": method, "params": params} | self._session).encode() + b"\0"
        )
        while (message := self._receive()).get("id") != number:
            pass
        return message["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def open(self, path):
        """Fails if the page asks for any other file, logs an error or is wider than the window."""
        self.events.clear()
        self._call("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired") or self.value("location.href") != path.as_uri():
            self._receive()
        requests = {each["request"]["url"] for each in self.seen("Network.requestWillBeSent")}
        assert requests - {"data:,"} == {path.as_uri()}
        assert not self.seen("Log.entryAdded")
        assert self.value("document.documentElement.scrollWidth <= innerWidth")

    def value(self, script):
        return self._call("Runtime.evaluate", expression=script, returnByValue=True)["result"]["value"]

    def each(self, selector, expression="e.textContent"):
        return self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map(e => {expression})")

    def close(self):
        os.close(self._out)  # Chromium leaves when its pipe closes
        os.waitpid(self._pid, 0)
        os.close(self._in)


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs chromium on PATH")
    browser = Browser(program, tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()
