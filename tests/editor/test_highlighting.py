import json
import re
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import pytest
from pygments.token import Error, Keyword, Name, Operator

from qdsl.editor.hover import WAY_MEANINGS
from qdsl.editor.lexer import QmodLexer
from qdsl.model.functions import FUNCTIONS
from qdsl.model.grounding import WAYS
from qdsl.model.kinds import KINDS
from qdsl.syntax.mistakes import KEYWORDS, OPERATOR_WORDS

ROOT = Path(__file__).parents[2]
GRAMMAR = json.loads((ROOT / "grammar" / "qmod.tmLanguage.json").read_text())
SCOPES = {
    Keyword: "keyword.control",
    Keyword.Type: "support.type",
    Keyword.Constant: "constant.language",
    Operator.Word: "keyword.operator.word",
    Name.Builtin: "support.function",
    Name.Constant: "support.constant",
    Name: "variable.other",
    Error: "error",
}


def pygments(text):
    return [(word, SCOPES.get(kind)) for kind, word in QmodLexer().get_tokens(text) if word.strip()]


def textmate(text):
    """Applies the grammar's regexes line by line, the first that matches winning."""
    expression = GRAMMAR["repository"]["expression"]["patterns"]
    tokens, inside = [], None
    for line in text.splitlines():
        at = 0
        while line[at:].strip():
            rules = (
                [{"match": inside["end"], "captures": inside["endCaptures"]}] if inside else GRAMMAR["patterns"][:-1]
            )
            for rule in [*rules, *expression, {"match": r"\s+"}, {"match": ".", "name": "error"}]:
                if match := re.compile(rule.get("match") or rule["begin"]).match(line, at):
                    break
            for group, capture in (rule.get("captures") or rule.get("beginCaptures") or {0: rule}).items():
                if match[int(group)] and "name" in capture:
                    scope = capture["name"].removesuffix(".qmod")
                    tokens.append((match[int(group)], scope if scope in SCOPES.values() else None))
            inside = rule if "begin" in rule else None if rule is rules[0] else inside
            at = match.end()
    return tokens


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.qmod")), ids=lambda path: path.name)
def test_both_read_every_model_alike(path):
    tokens = pygments(path.read_text())
    assert tokens == textmate(path.read_text())
    assert "error" not in dict(tokens).values()


@pytest.mark.parametrize("read", [pygments, textmate])
def test_words_follow_the_tables(read):
    for form, words, scope in [
        ("{}", KEYWORDS, "keyword.control"),
        ("{}", set(OPERATOR_WORDS) - {"true", "false"}, "keyword.operator.word"),
        ("{}", ["true", "false"], "constant.language"),
        ("var x[S]: {}", KINDS, "support.type"),
        ("{}(a)", FUNCTIONS, "support.function"),
        ("a via {}", WAYS, "support.constant"),
        ("a {} 5", ["weight"], "keyword.control"),
        ("minimize c: {} + 1", [*KINDS, *FUNCTIONS, *WAYS, "via", "weight", "setup", "größe"], "variable.other"),
        ("{}", "$", "error"),
    ]:
        for word in words:
            assert (word, scope) in read(form.format(word))


def test_no_word_is_beyond_the_tables():
    listed = "|".join(re.findall(r"\(\?:([\w|]+)\)", json.dumps(GRAMMAR))).split("|")
    assert set(listed) == {*KEYWORDS, *OPERATOR_WORDS, *KINDS, *WAYS, "via", "weight"}
    assert set(WAY_MEANINGS) == set(WAYS)


def test_the_entry_point_names_the_lexer():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert resolve_name(project["entry-points"]["pygments.lexers"]["qmod"]) is QmodLexer
