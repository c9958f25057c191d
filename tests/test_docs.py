"""The manual's code prints what the page says, and its lists are complete."""

import ast
import importlib
import re
import shutil
from pathlib import Path

import pytest
from catalog import DETECTORS

from skcpd._cli._main import main

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
COMMAND = re.compile(r"```console\n\$ skcpd (.*?)\n(.*?)```", re.DOTALL)
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
}
SURNAME = r"(?:van den |da |de )?[A-Z][\w-]+"
CITATION = re.compile(
    rf"({SURNAME})(?:(?:, {SURNAME})* and {SURNAME}| et al\.)?"
    r"(?: \(([12]\d{3})\)|, ([12]\d{3})[);,])"
)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(PAGES[p])], ids=lambda page: page.stem
)
def test_examples_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    for table in (DOCS / "data").glob("*.csv"):
        shutil.copy(table, tmp_path)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code, shown in EXAMPLE.findall(PAGES[page]):
        exec(code, namespace)
        assert capsys.readouterr().out.split() == shown.split()


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", DOCS / "files.md"], ids=["README", "files"]
)
def test_commands_print_what_is_shown(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT if page.parent == ROOT else DOCS / "data")
    [(words, shown)] = COMMAND.findall(PAGES[page])
    assert main(words.split()) == 0
    assert capsys.readouterr().out == shown


def test_no_page_has_two_plot_directives():
    # In Markdown they get one file name, so both would show the second figure.
    assert [page.name for page in PAGES if PAGES[page].count(".. plot::") > 1] == []


def test_every_public_name_has_a_page():
    package = ROOT / "skcpd"
    modules = [importlib.import_module("skcpd")] + [
        importlib.import_module(f"skcpd.{path.stem}")
        for path in package.glob("[a-z]*")
        if path.suffix == ".py" or path.is_dir()
    ]
    public = {name for module in modules for name in getattr(module, "__all__", [])}
    listed = re.findall(r"~skcpd\.(?:\w+\.)?(\w+)", (DOCS / "api.rst").read_text())
    assert sorted(listed) == sorted(public)


@pytest.mark.parametrize("name", [cls.__name__ for cls in DETECTORS])
def test_every_detector_can_be_chosen_and_has_an_equation(name):
    link = re.search(
        rf"\[\**{name}\**\]\((methods/\w+\.md)\)", PAGES[DOCS / "choosing.md"]
    )
    assert link, f"docs/choosing.md lacks {name}"
    page = PAGES[DOCS / link[1]]
    assert name in page.partition("\n")[0]
    assert "$$" in page


def test_every_work_cited_is_in_the_bibliography():
    bibliography = DOCS / "references.md"
    sources = [text for page, text in PAGES.items() if page != bibliography]
    for folder in ("skcpd", "examples", "benchmarks"):
        sources += [path.read_text("utf-8") for path in (ROOT / folder).rglob("*.py")]
    cited = {
        (surname, in_brackets or after_comma)
        for text in sources
        for surname, in_brackets, after_comma in CITATION.findall(
            re.sub(r"[\s#]+", " ", text)
        )
    }
    listed = re.findall(
        r"^\*\*([^,]+),.*?\((\d{4})\)", PAGES[bibliography], re.MULTILINE
    )
    assert ("da Rosa", "2008") in cited
    assert not cited - set(listed)


def test_the_manual_has_each_constant_of_the_model_with_its_value():
    table = (DOCS / "tables" / "constants.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `(\w+)` \| (.*) \|$", table, re.MULTILINE))
    for path in (ROOT / "skcpd" / "_model").glob("*.py"):
        source = path.read_text(encoding="utf-8")
        for name, text in re.findall(
            r"^([A-Z_]+) = (-?[\d.e_-]+)(?:  #.*)?$", source, re.M
        ):
            assert f"`{name}` {ast.literal_eval(text)};" in rows[path.stem] + ";"
