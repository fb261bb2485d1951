import random
import re

import pytest
from limbwise.bridge.files.bvh_text import read_bvh
from limbwise.solvers.errors import LimbwiseError
from support.clips import bvh_text

CLEAN = bvh_text(frames=5)
KEYWORDS = "HIERARCHY|ROOT|JOINT|OFFSET|CHANNELS|End Site|MOTION|Frames|Frame Time|[XYZ](pos|rot)"

SAME_CLIP = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(" ", "\t"),
    "blank lines": CLEAN.replace("\n", " \n\n"),
    "lower case": re.sub(KEYWORDS, lambda found: found[0].lower(), CLEAN),
    "decimal commas": CLEAN.replace(".", ","),
    "braces on the same line": re.sub(r"\n\s*\{", " {", CLEAN),
    "no last newline": CLEAN.rstrip(),
    "no space after colons": CLEAN.replace(": ", ":"),
}


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "a.bvh").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_bvh(tmp_path / "a.bvh")

    return from_text


@pytest.mark.parametrize("form", SAME_CLIP)
def test_a_clip_reads_the_same_however_it_was_saved(read, form):
    assert read(SAME_CLIP[form]) == read(CLEAN)


@pytest.mark.parametrize("count", ["2", "999999999999", "many"])
def test_the_rows_decide_the_frame_count_and_a_note_says_so(read, count):
    clip = read(CLEAN.replace("Frames: 5", f"Frames: {count}"))
    assert clip.text == read(CLEAN).text
    assert clip.notes == [f"The file states {count} frames and holds 5"]


@pytest.mark.parametrize("lost", [2, 6, 7, 100])
def test_a_cut_off_last_frame_is_left_out_with_a_note(read, lost):
    clip = read(CLEAN[:-lost])
    assert clip.text.splitlines()[-4:] == read(CLEAN).text.splitlines()[-5:-1]
    assert "cut off" in clip.notes[0]


@pytest.mark.parametrize(
    ("written", "rate"),
    [(".0083333", 120), ("0.033", 30), ("0.008342", 120 / 1.001), ("0.04", 25), ("1e-2", 100)]
    + [("0.0333667", 30 / 1.001), ("0.08", 12.5), ("0.016", 60), ("0", None), ("30", None)],
)
def test_the_rate_is_the_one_that_was_rounded(read, written, rate):
    assert read(bvh_text(frame_time=written)).rate == pytest.approx(rate)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<html>", "not a BVH file"),
        (CLEAN[:900], "should be"),
        (CLEAN.partition("MOTION")[0], "no MOTION"),
        (CLEAN.partition("0.0000 94")[0], "holds no frames"),
        (CLEAN.replace("94.5000", "nan", 1), "'nan' on line 1"),
        (CLEAN.replace("94.5000", "1,094", 1), "'1,094' on line 1"),
        (CLEAN.replace("94.5000 ", "", 1), "65 values on line 1.*66 channels"),
        (CLEAN.replace("OFFSET 0.00", "OFFSET zero", 1), "'zero' at line 4"),
        (CLEAN.replace("Yposition", "Xposition"), "line 5, where another position"),
        (CLEAN.replace("Hips", "Hüfte").encode("cp1252"), "line 2. Save it as UTF-8"),
        ("HIERARCHY ROOT a { OFFSET 0 0 0 " + "JOINT b { OFFSET 0 0 0 " * 9999, "200 levels"),
        ("HIERARCHY " + "ROOT a { OFFSET 0 0 0 } " * 9999, "2,000 joints"),
        (CLEAN + "0\n" * 600_000, "500,000 frames"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_a_bad_clip_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(LimbwiseError, match=f"'a.bvh'.*({cause})"):
        read(text)


def test_damage_gives_a_clip_or_our_error(read):
    chance, outcomes = random.Random(1), set()
    for _ in range(300):
        words = re.split(r"(\s+)", CLEAN)
        words[chance.randrange(len(words))] = chance.choice([*words[:60], "", "}", "1e999", "٣"])
        try:
            outcomes.add(read("".join(words)).text.isascii())
        except LimbwiseError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
