"""Show the figure that a page's own code draws, at the comment ``<!-- plot: ... -->``.

The tests run a page's ``python`` blocks and check what they print. This runs the same
blocks for their figures, so that no code is written twice. The words after the colon
are the figure's alternative text. Unlike matplotlib's directive, which gives all plots
of a Markdown page one file name, it serves any number on a page.
"""

import contextlib
import io
import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from sphinx.application import Sphinx

CODE_OR_MARK = re.compile(
    r"^```python\n(.*?)```|^<!-- plot: (.*?) -->", re.DOTALL | re.MULTILINE
)


def insert_plots(app: Sphinx, page: str, source: list[str]) -> None:
    docs = Path(app.srcdir)
    blocks, namespace, images = [], {}, []

    def replace(match: re.Match[str]) -> str:
        code, description = match.groups()
        if description is None:
            blocks.append(code)
            return match[0]
        plt.switch_backend("agg")
        # The page already shows what the code prints and warns of.
        with (
            contextlib.chdir(docs / "data"),
            contextlib.redirect_stdout(io.StringIO()),
            warnings.catch_warnings(action="ignore", category=UserWarning),
        ):
            exec("".join(blocks), namespace)
        if not plt.get_fignums():
            raise ValueError(f"The code before '{match[0]}' in {page} draws nothing.")
        images.append(f"generated/{page.replace('/', '-')}-{len(images)}.png")
        plt.savefig(docs / images[-1], dpi=100, bbox_inches="tight")
        plt.close("all")
        blocks.clear()
        return f"![{description}](/{images[-1]})"

    source[0] = CODE_OR_MARK.sub(replace, source[0])


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", insert_plots)
    return {"parallel_read_safe": True}
