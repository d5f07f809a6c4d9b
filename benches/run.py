#!/usr/bin/env python3
"""Compares grantd with its peers on this machine. See --help, and docs/performance.md."""

import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ENVIRONMENT = HERE.parent / "target" / "benches" / "venv"


def enter_environment() -> None:
    """Installs the Python packages once, and starts again among them."""
    python, installed, wanted = ENVIRONMENT / "bin" / "python", ENVIRONMENT / "installed", HERE / "requirements.txt"
    if not installed.exists() or installed.read_text() != wanted.read_text():
        print("installing Python packages", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "--disable-pip-version-check", "-r", wanted], check=True)
        installed.write_text(wanted.read_text())
    if Path(sys.prefix).resolve() != ENVIRONMENT.resolve():
        os.execv(python, [str(python), *sys.argv])


if __name__ == "__main__":
    enter_environment()
    from suite.main import main

    sys.exit(main())
