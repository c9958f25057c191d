"""Links that the pages and docstrings need not spell out.

A public name in backticks links to its page in the reference, ``examples/<name>.py``
to the gallery, an author and year to the bibliography, and a page's first use of an
abbreviation to its definition. So the sources stay readable as plain Markdown and in
``help()``.
"""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import desc_signature, pending_xref
from sphinx.application import Sphinx

DOCS = Path(__file__).parents[1]
NO_LINKS_INSIDE = (
    nodes.title,
    nodes.reference,
    nodes.literal,
    nodes.math,
    nodes.FixedTextElement,
    pending_xref,
    desc_signature,
)
FULL_NAMES = {
    name.rpartition(".")[2]: name
    for name in re.findall(
        r"^ +~(skcpd\.[\w.]+)$", (DOCS / "api.rst").read_text("utf-8"), re.MULTILINE
    )
}
# Each entry of the bibliography follows its label, the first surname and the year.
ENTRIES = re.findall(
    r"^\(([\w-]+)\)=\n\*\*([^,]+),.*?\((\d{4})\)",
    (DOCS / "references.md").read_text("utf-8"),
    re.MULTILINE,
)
COAUTHORS = r"(?: et al\.|(?:, [A-Z][\w-]+)* and [A-Z][\w-]+)?"
CITATIONS = {
    rf"{surname}{COAUTHORS}(?: \({year}\)|, {year})".replace(" ", r"\s+"): label
    for label, surname, year in ENTRIES
}
ABBREVIATIONS = {
    r"M[1-6]\b(?!\*)": "simulated-noise",
    r"G?ARCH\b": "simulated-noise",
    r"AR\(\d\)": "kinds-of-noise",
    r"TAVC\b(?!\.seg)": "kinds-of-noise",
    r"(?:BIC|AICc?)\b": "testing-terms",
    r"(?:CUSUM|MOSUM)\b": "testing-terms",
    r"F1\b": "scores",
    r"STL\b": "cleveland1990",
}


def add_links(app: Sphinx, doctree: nodes.document) -> None:
    page = app.env.docname
    for reference in doctree.findall(pending_xref):
        if reference.get("reftype") == "obj":
            target = reference["reftarget"]
            reference["reftarget"] = FULL_NAMES.get(target, target)
    for literal in _linkable(doctree, nodes.literal):
        text = literal.astext()
        name = text.partition("(")[0]
        if example := re.fullmatch(r"examples/(\w+)\.py", text):
            target = ("std", "doc", f"/gallery/{example[1]}")
        elif name in FULL_NAMES or name in FULL_NAMES.values():
            target = ("py", "obj", FULL_NAMES.get(name, name))
        else:
            continue
        literal.parent.replace(literal, _link(page, literal.deepcopy(), *target))
    if page == "references":
        return
    labels = CITATIONS | ({} if page == "concepts" else ABBREVIATIONS)
    for paragraph in doctree.findall(nodes.paragraph):
        _join_lines(paragraph)
    for text in _linkable(doctree, nodes.Text):
        parts = list(_with_links(page, str(text), labels))
        if len(parts) > 1:
            text.parent.replace(text, parts)


def _join_lines(paragraph: nodes.paragraph) -> None:
    """Markdown gives each line a node of its own, and a citation may span two."""
    children = []
    for is_text, run in groupby(paragraph, lambda node: isinstance(node, nodes.Text)):
        parts = list(run)
        children += [nodes.Text("".join(parts))] if is_text else parts
    paragraph[:] = children


def _linkable(doctree: nodes.document, kind: type) -> list[nodes.Node]:
    def allows_links(node: nodes.Node | None) -> bool:
        if node is None:
            return True
        return not isinstance(node, NO_LINKS_INSIDE) and allows_links(node.parent)

    return [node for node in doctree.findall(kind) if allows_links(node.parent)]


def _with_links(page: str, text: str, labels: dict[str, str]) -> Iterator[nodes.Node]:
    """The text in pieces. An abbreviation that gets its link leaves ``labels``."""
    patterns, done = list(labels), 0
    for match in re.finditer("|".join(rf"\b({p})" for p in patterns), text):
        pattern = patterns[match.lastindex - 1]
        if pattern in labels:
            label = labels.pop(pattern) if pattern in ABBREVIATIONS else labels[pattern]
            yield nodes.Text(text[done : match.start()])
            yield _link(page, nodes.inline("", match[0]), "std", "ref", label)
            done = match.end()
    yield nodes.Text(text[done:])


def _link(
    page: str, content: nodes.Node, domain: str, kind: str, target: str
) -> pending_xref:
    return pending_xref(
        "",
        content,
        refdoc=page,
        refdomain=domain,
        reftype=kind,
        reftarget=target,
        refexplicit=True,
        refwarn=True,
    )


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", add_links)
    return {"parallel_read_safe": True}
