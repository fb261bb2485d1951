"""The JSON report. It is rewritten after each clip, which is what lets a run resume."""

import hashlib
import json
import tomllib
from pathlib import Path
from typing import Any

from ..bridge.text_files import MEGABYTE, read_json, write_json
from ..solvers.errors import LimbwiseError
from .plan import Job, Plan

FORMAT, VERSION = "limbwise-report", 1
MAX_BYTES = 256 * MEGABYTE
MANIFEST = Path(__file__).resolve().parents[1] / "blender_manifest.toml"


def limbwise_version() -> str:
    return tomllib.loads(MANIFEST.read_text(encoding="utf-8"))["version"]


class Report:
    def __init__(self, plan: Plan, settings: dict[str, Any]) -> None:
        self.path, self.rig, self.release = plan.report, plan.shared_inputs[0], limbwise_version()
        self.together = {str(job.clip) for job in plan.jobs if plan.combined}
        inputs = [*plan.shared_inputs, *map(Path, sorted(self.together))]
        self.recipe = [self.release, settings, [_stamp(file) for file in inputs]]
        # By output and clip. Those of earlier runs stay, so that a folder can be filled in several.
        self.entries = _read(self.path) if self.path and self.path.exists() else {}

    def is_current(self, job: Job) -> bool:
        """Whether the output was made from these inputs and settings, and not touched since."""
        entry = self.entries.get((str(job.output), str(job.clip)), {})
        return entry.get("status") == "done" and entry.get("fingerprint") == self._fingerprint(job)

    def record(self, job: Job, result: dict[str, Any]) -> None:
        entry = {"clip": str(job.clip), "output": str(job.output)}
        if "error" in result:
            entry |= {"status": "failed", "error": result["error"]}
        else:
            entry |= {"status": "done", **result, "fingerprint": self._fingerprint(job)}
        for output, clip in list(self.entries):
            if output == str(job.output) and clip not in self.together:
                del self.entries[output, clip]
        self.entries[str(job.output), str(job.clip)] = entry
        if self.path:
            header = {"format": FORMAT, "version": VERSION, "limbwise": self.release}
            clips = [self.entries[key] for key in sorted(self.entries)]
            write_json(self.path, header | {"rig": str(self.rig), "clips": clips})

    def _fingerprint(self, job: Job) -> str:
        facts = [self.recipe, _stamp(job.clip), _stamp(job.output)]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]


def _stamp(file: Path) -> list[object] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return [str(file), status.st_size, status.st_mtime_ns]


def _read(path: Path) -> dict[tuple[str, str], dict[str, Any]]:
    remedy = "Delete it, or give another name with --report"
    try:
        earlier = read_json(path, MAX_BYTES)
        if earlier["format"] != FORMAT:
            raise KeyError
        if earlier["version"] <= VERSION:
            return {(str(each["output"]), str(each["clip"])): each for each in earlier["clips"]}
    except (LimbwiseError, LookupError, TypeError):
        raise LimbwiseError(f"'{path}' exists and is not a Limbwise report. {remedy}") from None
    raise LimbwiseError(f"'{path}' was written by a newer Limbwise. {remedy}")
