import re

import pytest

import qdsl


@pytest.mark.parametrize("name", ["weight", "length", "tour", "via", "binary", "sum", "settings", "index", "größe"])
def test_words_that_are_not_reserved(name):
    model = qdsl.parse(f"param {name} = 2 var x: binary minimize {name} * x constraint c: x < {name} via penalty")
    assert model.judge([1]).objective == 2


@pytest.mark.parametrize("name", ["set", "var", "minimise", "for", "in", "xor", "true"])
def test_reserved_words(name):
    with pytest.raises(qdsl.QdslError, match=f"1:7: `{name}` is a reserved word"):
        qdsl.parse(f"param {name} = 2\nvar x: binary")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_comments_line_breaks_and_encodings(tmp_path, encoding, ending):
    lines = ["# set the café's var (", "var", "x: binary # minimize", "minimize 1", "+ x"]
    (tmp_path / "m.qmod").write_bytes(ending.join(lines).encode(encoding))
    assert qdsl.load(tmp_path / "m.qmod").judge([1]).objective == 2


def test_a_typo_anywhere_gives_a_model_or_an_error_with_a_repair(models):
    text = (models / "depots.qmod").read_text()
    refused = 0
    for word in re.finditer(r"\w+|\S", text):
        try:
            qdsl.parse(text[: word.start()] + text[word.end() :])
        except qdsl.QdslError as error:
            refused += 1
            assert all(each.where and each.repair for each in error.errors), str(error)
    assert refused > 100


@pytest.mark.parametrize(
    ("text", "said"), [("subject to x <= 1", "`constraint NAME: RELATION`"), ("minimize 1e400 * x", "has 401 digits")]
)
def test_a_mistake_is_named(text, said):
    with pytest.raises(qdsl.QdslError, match=said):
        qdsl.parse(f"var x: binary\n{text}")


def test_a_keyword_in_capitals_is_named():
    with pytest.raises(qdsl.QdslError, match="write `and`"):
        qdsl.parse("var x: binary constraint c: x AND x")
