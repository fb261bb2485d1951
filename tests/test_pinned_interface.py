"""Scripts rely on the operators' and the command line's arguments: they may grow, never change.

To pin what has been added, run this file with LIMBWISE_PIN=1.
"""

import json
import os

from limbwise.cli.arguments import make_parser
from support import interface
from support.extension import ROOT

PINNED = ROOT / "tests/samples/interface.json"


def default_of(found):
    if getattr(found, "is_array", False):
        return [round(value, 5) for value in found.default_array]
    if found.type == "ENUM" and found.is_enum_flag:
        return sorted(found.default_flag)
    value = getattr(found, "default", None)
    return round(value, 5) if found.type == "FLOAT" else value


def current_facts():
    """One line for each promise, so that a change is a missing line and an addition a new one."""
    facts = []
    for name, operator in interface.operators().items():
        facts.append(f"limbwise.{name}")
        for found in interface.own_properties(operator):
            argument = f"limbwise.{name} {found.identifier}"
            facts.append(f"{argument}: {found.type.lower()} = {default_of(found)!r}")
            facts += [f"{argument} takes {i.identifier}" for i in getattr(found, "enum_items", ())]
    for command, parser in make_parser()._subparsers._group_actions[0].choices.items():
        places = [action.dest for action in parser._actions if not action.option_strings]
        facts.append(f"{command} {' '.join(places)}")
        for action in parser._actions:
            for flag in action.option_strings:
                values = 1 if action.nargs is None else action.nargs
                facts.append(f"{command} {flag}: {values} values = {action.default!r}")
                facts += [f"{command} {flag} takes {choice}" for choice in action.choices or ()]
    return set(facts)


def test_no_pinned_argument_is_gone_or_has_another_default():
    pinned, current = set(json.loads(PINNED.read_text(encoding="utf-8"))), current_facts()
    assert sorted(pinned - current) == []
    if os.environ.get("LIMBWISE_PIN"):
        PINNED.write_text(json.dumps(sorted(current), indent=0) + "\n", encoding="utf-8")
    else:
        assert "limbwise.retarget source: string = ''" in pinned
