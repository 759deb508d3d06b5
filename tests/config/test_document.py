import codecs
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asse_cli.config.document import MAX_BYTES, parse_document, read_document, to_yaml
from asse_cli.errors import InputError


def parse(text):
    return parse_document(text, "study.yaml", Path()).data


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-5", 1e-5),
        ("1E5", 1e5),
        (".5", 0.5),
        ("010", 10),
        ("10_000", 10_000),
        ("no", "no"),
        ("TRUE", True),
        ("12:30", "12:30"),
        ("2024-01-01", "2024-01-01"),
        ("'5'", "5"),
        ("~", None),
    ],
)
def test_scalars_mean_what_people_mean(text, value):
    parsed = parse(f"key: {text}")["key"]
    assert (parsed, type(parsed)) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "study.yaml:3: the key a is already on line 1"),
        ("a:\n\tb: 1", "study.yaml:2: a tab"),
        ("a: [1, 2\nb: 3", "study.yaml:2: not valid YAML"),
        ("a: 1\nb: !!python/object/apply:os.getcwd []", "study.yaml:2: the tag"),
        ("a: " + "[" * 5000, "nested deeper"),
        ("a: &a [*a]", "aliases expand"),
        ("a: &a {<<: *a}", "aliases expand"),
        ("a: \x00", "not text"),
    ],
)
def test_faults_are_named_by_line(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_aliases_cannot_explode():
    levels = ["l0: &l0 [x, x, x, x, x, x, x, x, x, x]"]
    levels += [f"l{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 10)}]" for n in range(1, 12)]
    with pytest.raises(InputError, match="aliases expand"):
        parse("\n".join(levels))


def test_own_keys_override_merged_ones_wherever_they_stand():
    assert parse("a: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}")["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + "name: Zürich\r\n".encode(),
        "name: Zürich\n".encode("utf-16"),
        "name:\N{NO-BREAK SPACE}Zürich\n".encode("cp1252"),
    ],
)
def test_encodings(tmp_path, content):
    (tmp_path / "a.yaml").write_bytes(content)
    assert read_document(tmp_path / "a.yaml").data == {"name": "Zürich"}


def test_a_huge_file_is_refused_unread(tmp_path):
    (tmp_path / "a.yaml").write_bytes(b"#" * (MAX_BYTES + 1))
    with pytest.raises(InputError, match="larger than"):
        read_document(tmp_path / "a.yaml")


words = st.text("0123456789e.+-_ nulNULtrue:#~é", max_size=6)
scalars = st.none() | st.booleans() | st.integers(-(2**63), 2**63) | st.floats(allow_nan=False) | words


@given(st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(words, inner), max_leaves=10))
def test_what_is_written_reads_back(data):
    assert parse(to_yaml({"key": data})) == {"key": data}


@given(st.text("ab1 \n\t:-[]{},&*!'\"<|>#?%", max_size=40))
def test_any_text_gives_data_or_a_clear_error(text):
    with suppress(InputError):
        assert isinstance(parse(text), dict | list | str | int | float | None)
