import random

import pytest
from limbwise.bridge.text_files import read_json, read_text, replacing, write_json
from limbwise.solvers.errors import LimbwiseError

TEXT = '{\n"name": "左腕 [é]",\n"angles": [1, 2.5]\n}\n'
VALUE = {"name": "左腕 [é]", "angles": [1, 2.5]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_encoding_mark_and_line_ending_reads_alike(tmp_path, encoding):
    for mark in ("", "\ufeff"):
        for ending in ("\n", "\r\n", "\r", "\r\r\n"):
            (tmp_path / "a.json").write_bytes((mark + TEXT.replace("\n", ending)).encode(encoding))
            assert read_text(tmp_path / "a.json") == TEXT
            assert read_json(tmp_path / "a.json") == VALUE


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b'{\n"a": "\xe9"}', "not UTF-8 text at line 2"),
        (b"glTF\x02\0\0\0abc", "not a text file"),
        (b'{"a": 1,\n"b"}', "line 2, column 4"),
        (b"[NaN]", "not a finite number"),
        (b"[1e999]", "not a finite number"),
        (b"[" + b"9" * 5000 + b"]", "not a finite number"),
        (b'{"a": 1, "a": 2}', "'a' twice"),
        (b'["\\ud800"]', "half of a character"),
        (b"[" * 100_000, "limit of 32 levels"),
        (b" " * (9 << 20), "limit of 8 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, data, cause):
    (tmp_path / "a.json").write_bytes(data)
    with pytest.raises(LimbwiseError, match=f"'a.json'.*{cause}"):
        read_json(tmp_path / "a.json")


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(LimbwiseError, match="does not exist"):
        read_text(tmp_path / "none")
    with pytest.raises(LimbwiseError, match="not a file"):
        read_text(tmp_path)


def test_damaged_bytes_raise_nothing_but_our_error(tmp_path):
    chance, refused = random.Random(0), 0
    for _ in range(400):
        data = bytearray(TEXT.encode(chance.choice(["utf-8", "utf-16", "utf-16-be"])))
        data[chance.randrange(len(data))] = chance.randrange(256)
        (tmp_path / "a.json").write_bytes(data)
        try:
            read_json(tmp_path / "a.json")
        except LimbwiseError:
            refused += 1
    assert 0 < refused < 400


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    file = tmp_path / "new folder" / "a.json"
    write_json(file, VALUE)
    with pytest.raises(LimbwiseError, match="no space left"), replacing(file) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert read_json(file) == VALUE
    assert list(file.parent.iterdir()) == [file]
