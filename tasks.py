"""Run the demo or the tests from a bare checkout: `python3 tasks.py demo` or `python3 tasks.py test`.

`python3 tasks.py golden [CHAIN...]` renews the frozen products that the tests compare with, and
`python3 tasks.py docs` the tables in the manual that are printed from the code.
Each installs what it needs into .venv, the first time and whenever pyproject.toml changes.
`python3 tasks.py oldest [ARGUMENT...]` runs pytest with each dependency at its lower bound, in .venv-oldest.
"""

import hashlib
import os
import re
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
BIN = ROOT / ".venv" / "bin"
# For each task: what pip installs, and the commands.
TASKS = {
    "demo": (".", [["l2proc", "demo"]]),
    "test": (
        ".[test]",
        [
            ["ruff", "check", "."],
            ["ruff", "format", "--check", "."],
            ["mypy"],
            ["lint-imports"],
            ["pytest", "-n", "2", "--dist", "worksteal"],
        ],
    ),
    "docs": (".[test]", [["python", "docs/refresh.py"]]),
    "golden": (".[test]", [["python", "-m", "golden", *sys.argv[2:]]]),
}


def install(requirement: str) -> None:
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{requirement}".encode()).hexdigest()
    done = ROOT / ".venv" / f"installed-{digest[:16]}"
    if not done.exists():
        print("Installing into .venv; this takes a minute or two.", flush=True)
        if not (BIN / "pip").exists():
            venv.create(BIN.parent, with_pip=True, symlinks=True)
        subprocess.run([BIN / "python", "-m", "pip", "install", "--quiet", "-e", requirement], cwd=ROOT, check=True)
        done.touch()


def oldest(arguments: list[str]) -> int:
    bounds = re.findall(r'"([\w-]+)>=([\d.]+)', (ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    pins = {f"{name}=={version}" for name, version in bounds if name not in ("setuptools", "torch")}
    python = ROOT / ".venv-oldest" / "bin" / "python"
    venv.create(python.parents[1], with_pip=True, symlinks=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "-e", ".[test]", *pins], cwd=ROOT, check=True)
    # Old libraries warn of one another.
    return subprocess.run(
        [python, "-m", "pytest", "-W", "ignore::DeprecationWarning", *arguments], cwd=ROOT, check=False
    ).returncode


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what an older Python meets first)
        sys.exit("l2proc needs Python 3.11 or later")
    if sys.argv[1:2] == ["oldest"]:
        return oldest(sys.argv[2:])
    if sys.argv[1:2] != ["golden"] and (len(sys.argv) != 2 or sys.argv[1] not in TASKS):
        sys.exit(__doc__)
    requirement, commands = TASKS[sys.argv[1]]
    install(requirement)
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ.get('PATH', '')}", "PYTHONPATH": "tests"}
    codes = [subprocess.run(command, cwd=ROOT, env=environment, check=False).returncode for command in commands]
    return int(any(codes))


if __name__ == "__main__":
    sys.exit(main())
