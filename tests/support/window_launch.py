"""Plays scenarios in a real Blender window, and judges each by what Blender printed."""

import re
import tempfile
from pathlib import Path

from .application import run_blender
from .extension import link_checkout

# Blender only prints an error in a draw(), a handler or a timer, or a layout's unknown name.
TROUBLE = re.compile(
    r"Traceback \(most recent|Python script error"
    r"|property not found|unknown operator|operator missing srna|Policy violation"
)


def play(file, names):
    """Returns each scenario's failure as text, or an empty string if it passed."""
    with tempfile.TemporaryDirectory(prefix="limbwise-window-") as user_folder:
        link_checkout(user_folder)
        options = ["--factory-startup", "--enable-event-simulate", "--python-exit-code", "1"]
        driver = ["--python", Path(__file__).with_name("window_driver.py")]
        _, output = run_blender([*options, *driver, "--", file, *names], user_folder)
    start_up, *parts = re.split(r"^@scenario (\w+)\n", output, flags=re.MULTILINE)
    printed = dict(zip(parts[::2], parts[1::2], strict=True))
    failures = {}
    for name in names:
        if name not in printed or TROUBLE.search(start_up):
            failures[name] = f"Blender stopped or failed before this scenario:\n{output[-4000:]}"
        elif TROUBLE.search(printed[name]) or "@finished" not in printed[name]:
            failures[name] = f"Blender printed:\n{printed[name][:6000]}"
        else:
            failures[name] = ""
    return failures
