"""Runs the fenced examples of each page, in order, in a folder that holds a copy of models/.

qmod     is planned; a first line `# name.qmod` also saves it under that name
sh       each `qdsl ...` line must exit 0, or N under status="N"; other lines are not run
python   runs in one namespace for the page
text     straight after `sh` or `python`, must be what that block, or its last command, printed.
         only="A|B" keeps the paragraphs that begin with A or B. `make outputs` writes these blocks anew.
title="name" after any language saves the block under that name. Nothing else is run.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def with_fresh_outputs(text, cli):
    """The page, with what its examples print now in place of the outputs that it shows."""
    namespace, printed, end, parts = {}, None, 0, []
    for fence in FENCE.finditer(text):
        language, info, body = fence.groups()
        settings = dict(re.findall(r'(\w+)="([^"]+)"', info))
        between = text[end : fence.start()]
        if language == "text" and printed is not None and between.isspace():
            body = excerpt(printed, settings.get("only", ""))
        printed, end = run_block(language, body, settings, namespace, cli), fence.end()
        parts += [between, f"```{language}{info}\n{body}```"]
    return "".join(parts) + text[end:]


def excerpt(printed, beginning):
    paragraphs = [each for each in printed.strip("\n").split("\n\n") if re.match(beginning, each)]
    assert any(paragraphs), f"no paragraph begins with {beginning!r} in:\n{printed}"
    return "".join(line.rstrip() + "\n" for line in "\n\n".join(paragraphs).splitlines())


def run_block(language, body, settings, namespace, cli):
    """What the block prints, or None for one that is no command."""
    named = re.match(r"# (\S+\.qmod)\n", body) if language == "qmod" else None
    if name := settings.get("title", named and named[1]):
        Path(name).write_text(body, encoding="utf-8")
    if language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(body, namespace)  # noqa: S102
        return printed.getvalue()
    if language == "sh":
        commands = [line for line in body.replace("\\\n", " ").splitlines() if line.startswith("qdsl ")]
        outputs = [run_command(command, int(settings.get("status", 0)), cli) for command in commands]
        return outputs[-1] if outputs else ""
    if language == "qmod":
        plan(body)
    return None


def plan(text):
    import qdsl

    try:
        qdsl.compile(qdsl.parse(text))
    except qdsl.QdslError as error:
        # A model without defaults gets its data from the commands that follow it.
        if not all(each.cause.startswith("no data for") for each in error.errors):
            raise


def run_command(command, status, cli):
    words = shlex.split(command, comments=True)[1:]
    redirected = words[-2:-1] == [">"]
    run = cli(*(words[:-2] if redirected else words))
    assert run.status == status, f"{command}\n{run.out}{run.err}"
    if redirected:
        Path(words[-1]).write_text(run.out, encoding="utf-8")
    return run.err if status else run.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_print_what_the_page_shows(page, cli, models, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    shutil.copytree(models, "models")
    shown = page.read_text(encoding="utf-8")
    fresh = with_fresh_outputs(shown, cli)
    if os.environ.get("REWRITE_OUTPUTS"):
        page.write_text(fresh, encoding="utf-8")
    else:
        assert fresh == shown, "if the new output is right, run `make outputs`"


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ("qmod\nvar x: binry", "unknown kind"),
        ("sh\nqdsl check no.qmod", "no file"),
        ("python\n1 / 0", "by zero"),
        ('python\nprint(1)\n```\n\n```text only="2"\n2', "no paragraph"),
    ],
)
def test_a_broken_example_is_caught(cli, block, words):
    with pytest.raises(Exception, match=words):
        with_fresh_outputs(f"```{block}\n```\n", cli)


def test_a_stale_output_is_replaced(cli):
    page = '```python\nprint("a 1", "", "b 2", sep=chr(10))\n```\n\n```text only="b"\n{}\n```\n\nMore.\n'
    assert with_fresh_outputs(page.format("b 3"), cli) == page.format("b 2")


def anchors(page):
    titles = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def leads_somewhere(target, anchor):
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_paths_and_links_on_a_page_lead_somewhere(page):
    text = FENCE.sub("", page.read_text(encoding="utf-8"))
    paths = re.findall(r"`((?:qdsl|tests|grammar|models|benchmarks)/[\w./]*)`", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []
    links = re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text)
    assert [(to, at) for to, at in links if not leads_somewhere(page.parent / to if to else page, at)] == []


def test_the_pages_that_the_code_names_exist():
    files = [ROOT / "Makefile", *ROOT.glob("models/*"), *ROOT.glob("qdsl/**/*.py"), *ROOT.glob("benchmarks/*.py")]
    text = "\n".join(file.read_text(encoding="utf-8") for file in files)
    links = re.findall(r"(docs/[\w-]+\.md)(?:#([\w-]+))?", text)
    assert links
    assert [(to, at) for to, at in links if not leads_somewhere(ROOT / to, at)] == []


def test_the_benchmarks_that_the_manual_and_make_name_exist():
    text = "\n".join(file.read_text(encoding="utf-8") for file in [ROOT / "Makefile", *PAGES])
    names = set(re.findall(r"\bbenchmarks\.(\w+)", text))
    assert names
    assert names - {file.stem for file in ROOT.glob("benchmarks/*.py")} == set()


def test_the_manual_shows_the_layers_that_the_linter_holds():
    contract = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]
    section = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").split("## Folders")[1].split("\n## ")[0]
    shown = re.findall(r"\w+", " ".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)))
    lowest_first = [layer for layer in reversed(contract["layers"]) if layer != "__main__"]
    assert shown == re.findall(r"\w+", " ".join(lowest_first))
