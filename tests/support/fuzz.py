"""Damaged copies of a file, the same on every run."""

import copy
import random

ODD_VALUES = [None, -1, 0, 10**12, 0.5, 1e300, True, "", "x", [], {}, [[]], [0], {"0": 0}]


def damaged_bytes(content, count):
    chance = random.Random(0)
    for _ in range(count):
        changed, at = bytearray(content), chance.randrange(len(content))
        kind, length = chance.randrange(4), chance.choice((1, 1, 4, 16))
        if kind == 0:
            del changed[at:]
        elif kind == 1:
            del changed[at : at + length]
        else:
            changed[at : at + length] = chance.randbytes(length) if kind == 2 else b"\xff" * length
        yield bytes(changed)


def damaged_json(content, count):
    chance = random.Random(0)
    for _ in range(count):
        holder = changed = copy.deepcopy(content)
        while True:
            key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not (isinstance(holder[key], dict | list) and holder[key] and chance.random() < 0.8):
                break
            holder = holder[key]
        if chance.random() < 0.25:
            del holder[key]
        else:
            holder[key] = chance.choice(ODD_VALUES)
        yield changed
