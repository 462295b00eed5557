import json
from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from formation.errors import FormationError
from formation.formats import text
from formation.formats.documents import read_document

KEYS = {"title": "Café – nord", "dt": 0.001, "robots": {"start": [[0, 1.5], [-2, 3]]}}
TEXTS = {
    ".toml": 'title = "Café – nord"\ndt = 1e-3\n[robots]\nstart = [[0, 1.5], [-2, 3]]\n',
    ".yaml": "title: Café – nord\ndt: 1e-3\nrobots:\n  start: [[0, 1.5], [-2, 3]]\n",
    ".json": json.dumps(KEYS, ensure_ascii=False, indent=1),
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("documents")

    def read(suffix, content, encoding="utf-8"):
        (folder / f"a{suffix}").write_bytes(content.encode(encoding))
        return read_document(folder / f"a{suffix}")

    return read


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("suffix", TEXTS)
def test_every_language_encoding_and_line_end_gives_the_same_keys(read, suffix, encoding):
    for line_end in ("\n", "\r\n", "\r"):
        assert read(suffix, TEXTS[suffix].replace("\n", line_end), encoding) == KEYS


@pytest.mark.parametrize("suffix", TEXTS)
def test_the_language_is_recognised_when_an_editor_added_txt(read, suffix):
    assert read(suffix + ".txt", TEXTS[suffix]) == KEYS


def test_an_unnamed_code_page_is_refused_in_a_value_but_not_in_a_comment(read):
    assert read(".toml", "# Строй\ndt = 1", "cp1251") == {"dt": 1}
    with pytest.raises(FormationError, match="Save the file as UTF-8"):
        read(".toml", 'title = "Строй"', "cp1251")


def test_yaml_scalars_have_no_surprises(read):
    found = read(".yml", "a: [1e-3, -.5, 010, 1:30, 2024-01-02, '1e-3', ~, True]\n7: y")
    assert found == {"a": [0.001, -0.5, 10, "1:30", "2024-01-02", "1e-3", None, True], "7": "y"}


def test_yaml_anchors_and_merges_agree_with_pyyaml(read):
    content = "a: &a {x: 1, z: 2}\nb: &b {x: 3, w: 4}\nc: {z: 5, <<: [*a, *b]}\nd: *b"
    assert read(".yaml", content) == yaml.safe_load(content)


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
REFUSED = [
    (".toml", "a = 1\na = 2", "line 2"),
    (".yaml", "a: 1\na: 2", "line 2: the key 'a' is given twice"),
    (".json", '{"a": 1, "a": 2}', "'a' is given twice"),
    (".toml", "a = " + "[" * 5000 + "]" * 5000, "deep"),
    (".toml", "a." * 50_000 + "a = 1", "deep"),
    (".yaml", "a: " + "[" * 50_000, "line 1.*nest"),  # some parsers give up before we do
    (".yaml", "a: " + "[" * 40 + "]" * 40, "deep"),
    (".json", '{"a": ' + "[" * 50_000, "deep"),
    (".json", '{"a": ' + "[" * 40 + "]" * 40 + "}", "deep"),
    (".yaml", BOMB, "aliases expand"),
    (".yaml", "a: &a [*a]", "not defined"),
    (".yaml", "a: !!python/tuple [1]", "tag"),
    (".yaml", "a: 1\n---\nb: 2", "second document"),
    (".yaml", "a:\n\tb: 1", "line 2.*tabs"),
    (".toml", "a = “b”", "Line 1 has the typographic"),
    (".toml", "# nothing", "empty"),
    (".json", "[1, 2]", "expected keys"),
    (".toml", "a = 1\n\x1b", "line 2.*not text"),
]


@pytest.mark.parametrize(("suffix", "content", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_a_refusal_names_the_file_and_the_cause(read, suffix, content, cause):
    with pytest.raises(FormationError, match=rf"a\{suffix}.*{cause}"):
        read(suffix, content)


def test_missing_oversized_and_unreadable_files(tmp_path):
    with (tmp_path / "big.toml").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    for name, cause in [("big.toml", "limit of 32 MB"), ("no.toml", "no such"), ("", "folder")]:
        with pytest.raises(FormationError, match=cause):
            read_document(tmp_path / name)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.sampled_from(list(TEXTS)),
    st.integers(0, 70),
    st.integers(0, 5),
    st.text("[]{}:=,.-_*&!<>|?#'\"\\\n\t 1e", max_size=5),
)
def test_a_damaged_document_gives_keys_or_a_clear_error(read, suffix, at, lost, added):
    with suppress(FormationError):
        assert isinstance(
            read(suffix, TEXTS[suffix][:at] + added + TEXTS[suffix][at + lost :]), dict
        )
