"""Puts the binary into the wheel as a script, so that pip installs it on the environment's path.

GRANTD_BINARY names a binary that is already built; without it, cargo builds one. GRANTD_WHEEL_PLATFORM is the wheel's
platform tag. Without it, the wheel claims only the kind of machine that built it.
"""

import os
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BinaryHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        repository = Path(self.root).parents[1]
        binary = os.environ.get("GRANTD_BINARY") or build(repository)
        this_platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["tag"] = f"py3-none-{os.environ.get('GRANTD_WHEEL_PLATFORM', this_platform)}"
        build_data["pure_python"] = False
        build_data["shared_scripts"] = {str(Path(binary).resolve(strict=True)): "grantd"}
        build_data["extra_metadata"] = {str(path): f"licenses/{path.name}" for path in repository.glob("LICENSE-*")}


def build(repository: Path) -> Path:
    target = repository / "target"
    command = ["cargo", "build", "--release", "--locked", "--bin", "grantd", "--target-dir", str(target)]
    subprocess.run(command, cwd=repository, check=True)
    return target / "release" / "grantd"
