"""Talks to a small program in each language, which makes one call of its client for each line of JSON.

A line has the `call`, the settings of the `client`, its `scope`, and the call's arguments. The reply has one of `ok`,
`denied`, `noAnswer` and `mistake`. So one scenario tests every client.
"""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

DRIVERS = Path(__file__).parent / "drivers"


class Denied(Exception):
    """Its arguments are the reason and the refused keys."""


class NoAnswer(Exception):
    """Its argument is the number of the gRPC status."""


class Mistake(Exception):
    """The client refused its caller's arguments."""


class Driver:
    def __init__(self, language, process):
        self.language = language
        self.process = process

    @classmethod
    @contextmanager
    def start(cls, language, workspace):
        variables = {}
        if language == "go":
            command = [workspace.compile_go("driver", DRIVERS / "go")]
        elif language == "typescript":
            command = ["node", workspace.compile_typescript("driver", DRIVERS / "driver.ts") / "driver.js"]
        else:
            command = [sys.executable, DRIVERS / "driver.py", language]
            variables = workspace.python
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=os.environ | variables, **pipes) as process:
            try:
                yield cls(language, process)
            finally:
                process.kill()

    def client(self, **settings):
        """Equal settings get the same client. The deadline is long unless a test states one, for a loaded machine."""

        def ask(call, **arguments):
            line = {"call": call, "client": {"timeout": 30} | settings, "scope": {}} | arguments
            print(json.dumps(line), file=self.process.stdin, flush=True)
            reply = json.loads(self.process.stdout.readline())
            if "denied" in reply:
                raise Denied(reply["denied"], reply["fields"] or [])
            if "noAnswer" in reply:
                raise NoAnswer(reply["noAnswer"])
            if "mistake" in reply:
                raise Mistake(reply["mistake"])
            return reply["ok"]

        return ask
