"""What a bone's name suggests, by the words in presets/naming.

All conventions are read as one vocabulary, so a word may mean several things: `Shoulder` is a
clavicle to Mixamo and an upper arm to SMPL. The hierarchy settles that later.
"""

import json
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

from ..roles import FINGERS

CONVENTIONS = Path(__file__).parents[2] / "presets" / "naming"
LONGEST_PHRASE = 3  # words, as in `upper_arm_twist`
_SIDES = {"left": "L", "right": "R"}
_NOT_PARTS = {"helper", "filler", *_SIDES}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_A-Za-z]+")


@dataclass(frozen=True)
class Hint:
    parts: frozenset[str] = frozenset()  # every part that the name could mean
    side: str = ""
    helper: bool = False  # a twist bone, control or end marker, whatever it is named after
    strange_words: int = 0


def read_hints(names: Sequence[str]) -> list[Hint]:
    worded = [_words(re.split(r"[:|]", name)[-1]) for name in names]
    # A character's name, put before every bone's, may hold anything: `Top_Hat_L_Thigh`.
    while len(worded) > 4 and worded[0]:
        first = worded[len(worded) // 2][:1]
        if not first or sum(w[:1] == first and len(w) > 1 for w in worded) < 0.9 * len(worded):
            break
        worded = [words[1:] if words[:1] == first else words for words in worded]
    return [_hint(words) for words in worded]


@cache
def vocabulary() -> dict[str, frozenset[str]]:
    """Each known word's meanings."""
    meanings: dict[str, set[str]] = {}
    for file in sorted(CONVENTIONS.glob("*.json")):
        for meaning, words in json.loads(file.read_text(encoding="utf-8"))["words"].items():
            for word in words:
                meanings.setdefault("".join(_words(word)), set()).add(meaning)
    return {word: frozenset(found) for word, found in meanings.items()}


def _words(name: str) -> tuple[str, ...]:
    """Split at case changes, digits and punctuation, and drop case and accents."""
    if not name.isascii():
        letters = unicodedata.normalize("NFKD", name.replace("ß", "ss"))
        name = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(word.casefold() for word in _WORD.findall(name))


@lru_cache(maxsize=4096)
def _unglued(word: str) -> tuple[str, ...]:
    """The fewest known words that spell this one, such as `leftupleg`. Empty if none do."""
    known = vocabulary()
    if word in known:
        return (word,)
    splits = [
        (word[:cut], *rest)
        for cut in range(len(word) - 1, 0, -1)
        if word[:cut] in known and (rest := _unglued(word[cut:]))
    ]
    return min(splits, key=len, default=())


@lru_cache(maxsize=4096)
def _hint(glued: tuple[str, ...]) -> Hint:
    known = vocabulary()
    words = [part for word in glued for part in _unglued(word) or (word,)]
    found: list[frozenset[str]] = []
    strange = 0
    while words:
        sizes = range(min(LONGEST_PHRASE, len(words)), 0, -1)
        size = next((size for size in sizes if "".join(words[:size]) in known), 0)
        if size:
            found.append(known["".join(words[:size])])
        strange += not size
        del words[: size or 1]
    meanings = frozenset().union(*found)
    sides = [side for word, side in _SIDES.items() if word in meanings]
    return Hint(_parts(found), sides[0] if len(sides) == 1 else "", "helper" in meanings, strange)


def _parts(found: list[frozenset[str]]) -> frozenset[str]:
    named = [meanings - _NOT_PARTS for meanings in found if meanings - _NOT_PARTS]
    if not named:
        return frozenset()
    meanings = frozenset().union(*named)
    if meanings.isdisjoint(FINGERS):
        return named[-1]  # the narrower word comes last: `FootToe`
    if "toe" in meanings:
        return frozenset({"toe"})  # `FootThumb`, `PinkyToe`
    return meanings & {*FINGERS, "palm"}
