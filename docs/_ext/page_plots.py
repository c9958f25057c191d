"""Show the figure that a page's own code draws, at the comment ``<!-- plot: ... -->``.

The tests run a page's ``python`` blocks and check what they print. This runs the same
blocks for their figures, so that no code is written twice. The words after the colon
are the figure's alternative text.
"""

import re
import textwrap
from pathlib import Path

from sphinx.application import Sphinx

CODE_OR_MARK = re.compile(
    r"^```python\n(.*?)```|^<!-- plot: (.*?) -->", re.DOTALL | re.MULTILINE
)
# The page already shows what the code prints and warns of.
QUIETLY = """\
import contextlib, io, warnings
with (
    contextlib.chdir({folder!r}),
    contextlib.redirect_stdout(io.StringIO()),
    warnings.catch_warnings(action="ignore", category=UserWarning),
):
    exec({code!r})
"""
DIRECTIVE = """\
```{{eval-rst}}
.. plot::
   :context: {context}
   :include-source: false
   :alt: {description}

{program}
```"""


def insert_plots(app: Sphinx, page: str, source: list[str]) -> None:
    blocks, context = [], "reset"

    def replace(match: re.Match[str]) -> str:
        nonlocal context
        code, description = match.groups()
        if description is None:
            blocks.append(code)
            return match[0]
        folder = str(Path(app.srcdir) / "data")
        program = QUIETLY.format(folder=folder, code="".join(blocks))
        directive = DIRECTIVE.format(
            context=context,
            description=description,
            program=textwrap.indent(program, "   "),
        )
        blocks.clear()
        context = "close-figs"
        return directive

    source[0] = CODE_OR_MARK.sub(replace, source[0])


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", insert_plots)
    return {"parallel_read_safe": True}
