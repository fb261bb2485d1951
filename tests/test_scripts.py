"""The benchmarks and picture scripts are too slow to run here, but must keep up with the source."""

import ast
import importlib

import pytest
from support.extension import ROOT

SCRIPTS = sorted([*ROOT.glob("benchmarks/*.py"), *ROOT.glob("docs/**/*.py")])


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_script_imports_only_what_exists_and_can_be_found(script):
    tree = ast.parse(script.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("limbwise"):
            module = importlib.import_module(node.module)
            for alias in node.names:
                assert hasattr(module, alias.name) or importlib.import_module(
                    f"{node.module}.{alias.name}"
                )
    # dev.py lists the scripts that guard their start.
    assert "run(main)" not in [ast.unparse(node) for node in tree.body]
