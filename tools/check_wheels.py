"""Check that each supported platform can install the versions in `constraints.txt` without a compiler.

pip evaluates markers for the machine that it runs on, even with `--platform`. So uv works out which packages
the target needs, and pip makes a dry run of exactly those.
"""

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PYTHONS = ("3.11", "3.12", "3.13")
EXTRAS = ("dev", "bench")  # every other install is a part of this one


@dataclass(frozen=True)
class Platform:
    """A target, as uv, pip and the markers each name it."""

    title: str
    triple: str
    tags: list[str]
    sys_platform: str
    machine: str


def linux(machine: str) -> Platform:
    """With glibc 2.28. pip does not infer the older tags that such a system accepts."""
    tags = [f"manylinux_2_{minor}_{machine}" for minor in range(28, 16, -1)] + [f"manylinux2014_{machine}"]
    return Platform(f"Linux {machine}", f"{machine}-manylinux_2_28", tags, "linux", machine)


PLATFORMS = (
    linux("x86_64"),
    linux("aarch64"),
    Platform("macOS 14 arm64", "aarch64-apple-darwin", ["macosx_14_0_arm64"], "darwin", "arm64"),
    Platform("macOS 14 Intel", "x86_64-apple-darwin", ["macosx_14_0_x86_64"], "darwin", "x86_64"),
    Platform("Windows amd64", "x86_64-pc-windows-msvc", ["win_amd64"], "win32", "AMD64"),
)


class CannotInstall(Exception):
    """Why a target fails."""


def run(module: str, arguments: list[str]) -> str:
    """What an installer prints when it may use wheels only."""
    command = [sys.executable, "-m", module, *arguments, "--only-binary=:all:", "--quiet"]
    variables = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}  # uv takes the version of macOS from this
    done = subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True)
    if done.returncode:
        raise CannotInstall(done.stderr.strip())
    return done.stdout


def resolve(platform: Platform, python: str) -> list[str]:
    """`name==version` for each package that the target needs."""
    sources = ["pyproject.toml", "--constraint=constraints.txt", *(f"--extra={extra}" for extra in EXTRAS)]
    target = [f"--python-platform={platform.triple}", f"--python-version={python}"]
    return run("uv", ["pip", "compile", *sources, *target, "--no-header", "--no-annotate"]).split()


def require_pinned(packages: list[str], platform: Platform, python: str) -> None:
    """A package without a pin could lose its wheel with its next release."""
    markers = {"sys_platform": platform.sys_platform, "platform_machine": platform.machine, "python_version": python}
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pins = [Requirement(line) for line in lines if line and not line.startswith("#")]
    pinned = {canonicalize_name(pin.name) for pin in pins if pin.marker is None or pin.marker.evaluate(markers)}
    missing = [package for package in packages if canonicalize_name(Requirement(package).name) not in pinned]
    if missing:
        raise CannotInstall(f"constraints.txt lacks {', '.join(missing)}")


def dry_run(packages: list[str], platform: Platform, python: str) -> None:
    """Have pip find a wheel for each package."""
    target = [f"--python-version={python}", *(f"--platform={tag}" for tag in platform.tags)]
    with tempfile.TemporaryDirectory() as folder:  # older releases of pip refuse --platform without --target
        run("pip", ["install", "--dry-run", "--no-deps", f"--target={folder}", *target, *packages])


def main() -> None:
    """Print a line for each target, and exit with 1 if any fails."""
    failures = 0
    for platform in PLATFORMS:
        for python in PYTHONS:
            try:
                packages = resolve(platform, python)
                require_pinned(packages, platform, python)
                dry_run(packages, platform, python)
                outcome = f"{len(packages)} wheels"
            except CannotInstall as error:
                failures += 1
                outcome = f"FAILED\n{error}"
            print(f"{platform.title}, Python {python}: {outcome}", flush=True)
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
