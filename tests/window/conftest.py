"""Collects `scenario_*.py`. Each `test_*` generator in one is played in a real Blender window.

A file's scenarios share one launch. Screenshots go to out/screenshots/. One whose name ends in
`_with_data` needs the real clips and rigs.
"""

import ast

import pytest
from support.application import MISSING, blender_command
from support.data import LABELS
from support.window_launch import play


def pytest_collect_file(file_path, parent):
    if file_path.match("scenario_*.py"):
        return ScenarioFile.from_parent(parent, path=file_path)
    return None


@pytest.hookimpl(wrapper=True)
def pytest_pycollect_makemodule(module_path):
    """A file named on the command line would also be collected as an ordinary module."""
    module = yield
    if module_path.match("scenario_*.py"):
        module.collect = list
    return module


class ScenarioFile(pytest.File):
    failures = None

    def collect(self):
        for node in ast.parse(self.path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.FunctionDef) and node.name.startswith("test_"):
                yield Scenario.from_parent(self, name=node.name)

    def failure_of(self, name):
        if self.failures is None:
            chosen = [item.name for item in self.session.items if item.path == self.path]
            chosen = [each for each in chosen if LABELS or not each.endswith("_with_data")]
            self.failures = play(self.path, chosen)
        return self.failures[name]


class Scenario(pytest.Item):
    def runtest(self):
        if not blender_command():
            pytest.skip(MISSING)
        if self.name.endswith("_with_data") and not LABELS:
            pytest.skip("the sample clips and rigs are not at hand")
        if failure := self.parent.failure_of(self.name):
            pytest.fail(failure, pytrace=False)

    def reportinfo(self):
        return self.path, 0, self.name
