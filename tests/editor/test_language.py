import asyncio
import subprocess
import sys
from operator import attrgetter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import qdsl
from qdsl.compiler.ir.plan import Enforcement
from qdsl.compiler.reformulate.passes import reformulate
from qdsl.editor.analysis import Analysis, analyse
from qdsl.editor.checker import Checker
from qdsl.editor.completion import complete
from qdsl.editor.hover import describe, describe_rule
from qdsl.editor.outline import Outline
from qdsl.results.explanation import enforcements
from tests.support.compiling import compiled


@pytest.mark.parametrize(
    ("text", "offered", "withheld"),
    [
        ("|", "param var prefer", "sum"),
        ("var x[S]: to|", "tour binary", "sum x"),
        ("constraint c: x == 1 via |", "mixer oracle penalty", "sum"),
        ("constraint c: x == 1 |", "via", "weight"),
        ("set S = 0..\nvar x[S: \nconstraint c[(a, b) in E, k in S]: sum(x[|", "a b k x S len", "c var"),
        ("minimize sum(x[|] for i, j in E) + sum(1 for k in S)\nparam later", "i j later", "k"),
        ("minimize sum(1 for i in S for j in |)", "i", "j"),
        ("var x: binary\ncon|", "constraint", "tour"),
        ("var k[s in S, T]: integer(0..|", "s k max all_different unique", "T"),
        ("var x: binary # |", "", "x var"),
        ("param p = 'a|", "", "p sum"),
    ],
)
def test_completion(text, offered, withheld):
    labels = {item.label for item in complete(Outline(text.replace("|", "")), text.index("|"))}
    assert labels >= set(offered.split()) and not labels & set(withheld.split())


@pytest.mark.parametrize(
    "text",
    [
        "minimize |n param @n",
        "set @S = 0..3 var x[|S]: binary",
        "param s var k[@s in S]: integer(0..room[|s])",
        "var x[T, (a, @b) in E if a < |b]: binary",
        "set @T = 0..1 var x[i in S, |T]: binary",
        "param @i var x[i in S]: binary minimize x[|i]",
        "param i minimize sum(x[|i] for @i in S)",
        "param @i minimize sum(1 for i in |i)",
        "constraint c[i in S]: sum(|i for @i in S) == i",
        "constraint c[@i in S]: sum(i for i in S) == |i",
        "constraint c[(a, @b) in E if a < |b]: x",
        "minimize sum(|a if c else 0 for (@a, b) in E",
        "param @depot var r: routes(S, depot = |depot)",
        "param depot var r: routes(S, |depot = depot)",
        "param weight prefer p: x |weight weight",
        "param @weight prefer p: x weight |weight",
        "param length minimize |length(r, d)",
        "param n # |n",
    ],
)
def test_definition(text):
    """From | to @, or to nowhere."""
    outline = Outline(text.replace("|", "").replace("@", ""))
    word = outline.word_at(text.replace("@", "").index("|"))
    symbol = word and outline.meaning(*word)
    assert (symbol.name.start if symbol else -1) == text.replace("|", "").find("@")


@given(
    st.lists(st.sampled_from([*"()[]{},:=#'\n1x", "for", "in", "if", "var", "param", "constraint", "via", "prefer"]))
)
def test_any_text_gets_an_answer(words):
    text = " ".join(["constraint c", *words])
    outline = Outline(text)
    assert all(0 <= problem.start <= problem.end for problem in analyse(text).problems)
    for offset in range(len(text) + 1):
        assert all(item.label for item in complete(outline, offset))
        if word := outline.word_at(offset):
            assert describe(outline, *word) != ""


def test_the_plan_is_the_compilers(models):
    method = attrgetter("name", "count", "enforced_by")
    for path in models.glob("*.qmod"):
        plan, analysis = compiled(reformulate(qdsl.load(path))).ansatz.plan, analyse(path.read_text())
        assert not (analysis.problems or analysis.unplanned)
        # A compiler that caps its penalties gives other reasons for the same methods.
        assert list(map(method, analysis.enforcements)) == list(map(method, enforcements(plan)))


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("var x[0..n]: binary minimize x[0]", None),
        ("var x[0..n]: binary minimize x[0] + y", "unknown name"),
        ("var x[0..n]: binary constraint c[i in 0..n]: x[i] via magic", "cannot go via"),
        ("var x: binary minimize n * x constraint c: x == 2", "`c`"),
    ],
)
def test_missing_data_is_no_error_and_hides_none(rest, words):
    problems = analyse(f"param n\n{rest}").problems
    assert [words in problem.message and problem.is_error for problem in problems] == [True] * bool(words)


@pytest.mark.parametrize("text", ["set S = 0..10**12", "param p = 1" + " " * 400_000, "var t: tour(0..200)"], ids=len)
def test_a_large_model_is_information(text):
    assert [problem.is_error for problem in analyse(text).problems] == [False]


def test_the_checker_recovers_from_a_timeout():
    async def run(checker):
        return await checker.check("var x: binry", seconds=0), await checker.check("var x: binry", seconds=120)

    checker = Checker()
    stopped, finished = asyncio.run(run(checker))
    checker.close()
    assert not stopped.problems[0].is_error and "unknown kind" in finished.problems[0].message


def test_users_text_is_plain_in_a_hover():
    text = "<script>![a](b) **c** `<i>` ```"
    outline = Outline(f'constraint c: x["{text}"]\n```\n<script>')
    hover = describe_rule(outline, outline.statements[0].symbol, Analysis((), [Enforcement("c", 1, "mixer", text)]))
    page = MarkdownIt().render(hover)
    assert not any(tag in page for tag in ("<script", "<img", "<i>", "<strong>c"))
    assert page.count("&lt;script&gt;![a](b) **c**") == 2


def test_imports_stay_light():
    code = """
import sys, qdsl.cli.app
assert "pygls" not in sys.modules and "qdsl.editor" not in sys.modules
import qdsl.editor.server, qdsl.editor.analysis as analysis, pathlib
assert analysis.analyse(pathlib.Path("models/van_loading.qmod").read_text()).enforcements
assert "qiskit" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=qdsl.__path__[0] + "/..")


def test_missing_pygls_names_the_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygls", None)
    run = cli("lsp")
    assert (run.status, run.out) == (2, "") and 'pip install ".[lsp]" in your clone' in run.err


def test_a_routes_arguments_are_offered_and_described():
    def labels(text):
        return {item.label[:-2] for item in complete(Outline(text), len(text)) if item.label.endswith(" =")}

    def hover(text, word):
        outline = Outline(text)
        return describe(outline, *outline.word_at(text.index(word)))

    offered = labels("var v: routes(S, depot = d[0, 1], vehicles = 2, ")
    assert offered == {"demand", "capacity", "optional", "travel", "window", "service"}
    assert labels("minimize length(v, d, ") == {"vehicle"}
    assert labels("minimize before(v, a, ") == labels("minimize length(v, d[0, ") == set()
    assert "early vehicle waits" in hover("param w = 1 var v: tour(S, window = w)", "window")
    assert "same trip" in hover("param before_ = 1 minimize before(v, 1, 2)", "before(")
