"""Run Limbwise from a checkout. Each command makes the environment it needs, under .venvs/."""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
# Each bpy wheel runs on one Python. Newest first.
PYTHONS = {"5.3": "3.13", "4.5": "3.11", "4.2": "3.11"}
TEST_PACKAGES = ["pytest", "scipy", "pillow", "ufbx==0.0.5"]
# Readers that check the exported files. They need Node.js; without it those tests are skipped.
NODE_PACKAGES = ["gltf-validator@2.0.0-dev.3.10", "three@0.187.0"]
NODE_PACKAGES += ["@pixiv/three-vrm@3.5.5", "@pixiv/three-vrm-animation@3.5.5"]
LINT_PACKAGES = ["ruff==0.17.*", "mypy==2.5.*", "fake-bpy-module-4.2==20260730", "numpy==2.*"]
# These start a Blender of their own, so running them on every wheel would add nothing.
RUN_ONCE = ["tests/window", "tests/install"]


def find_python(version: str) -> str | None:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [
        [sys.executable],
        [f"python{version}"],
        *([str(found)] for found in pyenv.glob(f"versions/{version}.*/bin/python")),
        ["py", f"-{version}"],
    ]
    probe = "import ensurepip, sys; print('%d.%d' % sys.version_info[:2], sys.executable)"
    for command in candidates:
        if shutil.which(command[0]):
            answer = subprocess.run([*command, "-c", probe], capture_output=True, text=True)
            found, _, path = answer.stdout.strip().partition(" ")
            if found == version:
                return path
    return None


def chosen_series(choice: str | None) -> list[str]:
    if choice:
        return list(PYTHONS) if choice == "all" else [choice]
    for series, version in PYTHONS.items():
        if find_python(version):
            return [series]
    sys.exit("Blender's bpy wheel needs Python 3.13 or 3.11, with venv. Install one of them")


def environment(name: str, version: str, packages: list[str]) -> str:
    """The environment's Python. It is made, or topped up, when the packages are not all there."""
    folder = ROOT / ".venvs" / name
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    receipt = folder / "installed.txt"
    installed = receipt.read_text().split() if python.exists() and receipt.exists() else []
    if not set(packages) <= set(installed):
        print(f"Installing {' '.join(packages)} in {folder.relative_to(ROOT)}", flush=True)
        if not installed:
            base = find_python(version) or sys.exit(f"This needs Python {version}. Install it")
            subprocess.run([base, "-m", "venv", "--clear", str(folder)], check=True)
        pip = [str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, *packages], check=True)
        receipt.write_text("\n".join(sorted({*installed, *packages})))
    return str(python)


def install_node_packages() -> None:
    folder = ROOT / ".venvs/node"
    receipt = folder / "installed.txt"
    if receipt.exists() and receipt.read_text().split() == NODE_PACKAGES:
        return
    if not (npm := shutil.which("npm")):
        if os.environ.get("CI"):
            sys.exit("The tests of exported glTF need Node.js and npm. Install them")
        return
    print(f"Installing {' '.join(NODE_PACKAGES)} in {folder.relative_to(ROOT)}", flush=True)
    folder.mkdir(parents=True, exist_ok=True)
    flags = ["--no-package-lock", "--no-audit", "--no-fund", "--ignore-scripts", "--silent"]
    subprocess.run([npm, "install", "--prefix", str(folder), *flags, *NODE_PACKAGES], check=True)
    receipt.write_text("\n".join(NODE_PACKAGES))


def wheels(options: argparse.Namespace, extras: list[str]) -> dict[str, str]:
    """For each chosen series, a Python that has its bpy wheel."""

    def prepare(series: str) -> tuple[str, str]:
        python = environment(f"bpy-{series}", PYTHONS[series], [f"bpy=={series}.*", *extras])
        answer = subprocess.run([python, "-c", "import bpy"], capture_output=True, text=True)
        if "ImportError" in answer.stderr:
            cause = answer.stderr.strip().splitlines()[-1]
            sys.exit(f"{cause}\nInstall the system libraries that docs/development.md lists")
        return series, python

    with ThreadPoolExecutor() as pool:
        return dict(pool.map(prepare, chosen_series(options.blender)))


def run_all(commands: dict[str, list[str]], jobs: int = 1) -> int:
    """Run every titled command, even after one fails. Parallel output is printed whole."""

    def run(title: str) -> bool:
        start, together = time.monotonic(), jobs > 1 and len(commands) > 1
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} if together else {}
        threads = {"OPENBLAS_NUM_THREADS": "1"} if together else {}
        done = subprocess.run(commands[title], cwd=ROOT, env={**os.environ, **threads}, **pipes)
        output = done.stdout.decode(errors="replace") if together else ""
        verdict = "FAILED" if done.returncode else "ok"
        print(f"{output}== {title}: {verdict} in {time.monotonic() - start:.0f} s", flush=True)
        return done.returncode == 0

    if jobs == 1:
        return int(not all(list(map(run, commands))))
    with ThreadPoolExecutor(jobs) as pool:
        return int(not all(list(pool.map(run, commands))))


def scripts(folder: str, names: list[str]) -> list[Path]:
    """The runnable scripts of a folder: those named, or all."""
    files = sorted((ROOT / folder).glob("*.py"))
    found = {file.stem: file for file in files if '"__main__"' in file.read_text(encoding="utf-8")}
    if unknown := set(names) - set(found):
        sys.exit(f"{folder} has no {', '.join(sorted(unknown))}. Pick from {', '.join(found)}")
    return [found[name] for name in names or found]


def demo(options: argparse.Namespace, words: list[str]) -> int:
    """Retarget a walk onto three other figures, and write out/demo.blend"""
    python = next(iter(wheels(options, []).values()))
    return run_all({"demo": [python, "docs/demo.py", *words]})


def test(options: argparse.Namespace, words: list[str]) -> int:
    """Run the tests. Further arguments go to pytest"""
    pythons = wheels(options, TEST_PACKAGES)
    install_node_packages()
    pytest = ["-m", "pytest", "-q", "-p", "no:cacheprovider"]
    commands = {}
    if not words:
        newest = next(iter(pythons.values()))
        commands = {folder: [newest, *pytest, folder] for folder in RUN_ONCE}
        words = [f"--ignore={folder}" for folder in RUN_ONCE]
    commands |= {f"Blender {name}": [python, *pytest, *words] for name, python in pythons.items()}
    return run_all(commands, jobs=min(os.cpu_count() or 1, 4))


def lint(options: argparse.Namespace, words: list[str]) -> int:
    """Check all code with ruff, and the source's types with mypy"""
    python = environment("lint", PYTHONS[chosen_series(None)[0]], LINT_PACKAGES)
    with tempfile.TemporaryDirectory() as parent:  # mypy takes the package's name from its folder
        shutil.copytree(ROOT, Path(parent, "limbwise"), ignore=shutil.ignore_patterns(".*", "out"))
        os.environ["MYPYPATH"] = parent
        return run_all(
            {
                "ruff check": [python, "-m", "ruff", "check", "."],
                "ruff format": [python, "-m", "ruff", "format", "--check", "."],
                "mypy": [python, "-m", "mypy", "-p", "limbwise"],
            }
        )


def build(options: argparse.Namespace, words: list[str]) -> int:
    """Build the extension's zip in dist/"""
    python = next(iter(wheels(options, []).values()))
    return run_all({"build": [python, "tests/support/extension_zip.py", "dist"]})


def bench(options: argparse.Namespace, words: list[str]) -> int:
    """Run the named benchmarks, or all; with --real, in the application. Other flags go to them"""
    names = list(takewhile(lambda word: not word.startswith("-"), words))
    files, flags = scripts("benchmarks", names), words[len(names) :]
    if options.real:
        from tests.support.application import MISSING, blender_command

        blender = blender_command(window=False) or sys.exit(MISSING)
        blender += ["--background", "--factory-startup", "--python-exit-code", "1"]
        blender += [
            "--python-expr",
            "import os, sys; sys.path.append(os.path.abspath('benchmarks'))",
        ]
        return run_all(
            {file.stem: [*blender, "--python", str(file), "--", *flags] for file in files}
        )
    pythons = wheels(options, TEST_PACKAGES).items()
    return run_all(
        {
            f"{file.stem} on {name}": [python, str(file), *flags]
            for name, python in pythons
            for file in files
        }
    )


def pictures(options: argparse.Namespace, words: list[str]) -> int:
    """Render the named pictures of the docs, or all"""
    python = next(iter(wheels(options, TEST_PACKAGES).values()))
    return run_all({file.stem: [python, str(file)] for file in scripts("docs/pictures", words)})


def script(options: argparse.Namespace, words: list[str]) -> int:
    """Run a Python script with the bpy wheel"""
    pythons = wheels(options, TEST_PACKAGES).items()
    return run_all({f"Blender {name}": [python, *words] for name, python in pythons})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (demo, test, lint, build, bench, pictures, script):
        sub = commands.add_parser(command.__name__, help=command.__doc__, allow_abbrev=False)
        sub.set_defaults(command=command)
        if command is not lint:
            sub.add_argument("--blender", choices=[*PYTHONS, "all"], help="default: the newest")
        if command is bench:
            sub.add_argument("--real", action="store_true", help="use the `blender` on PATH")
    options, words = parser.parse_known_args()
    try:
        return options.command(options, words)
    except subprocess.CalledProcessError as error:
        sys.exit(f"Set-up failed at: {' '.join(error.cmd)}")


if __name__ == "__main__":
    sys.exit(main())
