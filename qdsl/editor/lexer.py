"""The Pygments lexer for .qmod files."""

from collections.abc import Iterable

from pygments.lexer import RegexLexer, bygroups
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from qdsl.model.grounding import WAYS
from qdsl.model.kinds import KINDS
from qdsl.syntax.mistakes import KEYWORDS, OPERATOR_WORDS


def _one_of(words: Iterable[str]) -> str:
    return rf"\b(?:{'|'.join(words)})\b"


_NAME = r"[^\W\d]\w*"


class QmodLexer(RegexLexer):
    name = "qmod"
    aliases = ["qmod", "qdsl"]
    filenames = ["*.qmod"]

    tokens = {
        "root": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'""", String),
            (r"var\b", Keyword, "variable"),
            (_one_of(KEYWORDS), Keyword),
            (r"(?:true|false)\b", Keyword.Constant),
            (_one_of(OPERATOR_WORDS), Operator.Word),
            # `via` and `weight` are not reserved: what follows tells them from names.
            (rf"(via)(\s+)({_one_of(WAYS)})", bygroups(Keyword, Whitespace, Name.Constant)),
            (rf"weight(?=[ \t]+(?!{_one_of([*KEYWORDS, *OPERATOR_WORDS, 'via', 'weight'])})[\w(.])", Keyword),
            (rf"{_NAME}(?=[ \t]*\()", Name.Builtin),  # only a function can be called
            (_NAME, Name),
            (r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?", Number),
            (r"\.\.|\*\*|//|[=!<>]=|[-+*/%<>=]", Operator),
            (r"[()\[\]{},:]", Punctuation),
        ],
    }
    tokens["variable"] = [
        (rf"(:)(\s*)({_one_of(KINDS)})", bygroups(Punctuation, Whitespace, Keyword.Type), "#pop"),
        (_one_of(word for word in KEYWORDS if word != "var"), Keyword, "#pop"),
        (r"var\b", Keyword),
        *tokens["root"],
    ]
