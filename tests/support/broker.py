"""A real MQTT broker on a free loopback port: Mosquitto, or amqtt where Mosquitto is not installed."""

import getpass
import os
import shutil
import socket
import subprocess
import sys
import time

import pytest

from tests.support.venues import free_port

MOSQUITTO = shutil.which(
    "mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"])
)
needs_mosquitto = pytest.mark.skipif(MOSQUITTO is None, reason="Mosquitto is not installed")

_AMQTT = """
import asyncio, sys
from amqtt.broker import Broker

async def main():
    await Broker({
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{sys.argv[1]}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }).start()
    await asyncio.Event().wait()

asyncio.run(main())
"""


class Broker:
    """Use as a context manager, or call `start` and `kill`. It keeps its port over a restart.

    `config` is further lines of mosquitto.conf. With `persistence`, sessions and retained messages outlive a `stop`,
    and a `kill` up to the last second. amqtt has neither, so mark a test that depends on them `needs_mosquitto`.
    """

    def __init__(self, home, config="", persistence=False, mosquitto=MOSQUITTO):
        home.mkdir(parents=True, exist_ok=True)
        self.home, self.config, self.persistence, self.mosquitto = home, config, persistence, mosquitto
        self.process = None
        self.port = free_port()

    @property
    def url(self):
        return f"mqtt://127.0.0.1:{self.port}"

    @property
    def log(self):
        return (self.home / "broker.log").read_text()

    def start(self):
        with (self.home / "broker.log").open("a") as log:
            self.process = subprocess.Popen(self._command(), stdout=log, stderr=log)
        deadline = time.monotonic() + 60
        while not self._is_listening():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise AssertionError(f"the broker did not start: {self.log}")
            time.sleep(0.02)
        return self

    def stop(self):
        """Lets the broker save its state."""
        self.process.terminate()
        self.process.wait(30)

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def restart(self):
        self.kill()
        return self.start()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def _command(self):
        if self.mosquitto is None:
            return [sys.executable, "-c", _AMQTT, str(self.port)]
        # Started by root, Mosquitto would become a user who cannot read the test's files.
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", "set_tcp_nodelay true"]
        if "allow_anonymous" not in self.config:
            lines.append("allow_anonymous true")
        if self.persistence:
            lines += ["persistence true", f"persistence_location {self.home}/", "autosave_interval 1"]
        (self.home / "mosquitto.conf").write_text("\n".join([*lines, self.config, ""]))
        return [self.mosquitto, "-c", str(self.home / "mosquitto.conf")]

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
