"""Sphinx settings."""

import os
import re
import sys
import textwrap
import warnings
from pathlib import Path

from sphinx_gallery.sorting import ExplicitOrder

import skcpd.costs

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS / "_ext"))

project = "skcpd"
release = skcpd.__version__
copyright = "the skcpd developers"
extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
    "links",
    "page_plots",
]
exclude_patterns = ["_build", "_templates", "data/README.md", "tables"]
templates_path = ["_templates"]
default_role = "py:obj"
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]

html_theme = "furo"
html_title = f"skcpd {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False

autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    # What scikit-learn's own classes provide is in its manual.
    "inherited-members": "BaseEstimator, BaseCrossValidator, TransformerMixin, "
    "_SetOutputMixin, _MetadataRequester, object",
    "exclude-members": "set_score_request, set_split_request",
}
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

# A name's page in the reference links to the method page that has it in its title.
autosummary_context = {
    "method_pages": {
        name: f"/methods/{page.stem}"
        for page in (DOCS / "methods").glob("*.md")
        for name in re.findall(r"\w+", page.read_text("utf-8").partition("\n")[0])
    }
    | dict.fromkeys(skcpd.costs.__all__, "/methods/costs")
}

plot_include_source = True
plot_formats = [("png", 100)]
plot_html_show_formats = False
plot_html_show_source_link = False

HAS_BEIJING = (Path(os.environ.get("SKCPD_DATA", "")) / "beijing").is_dir()
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    # Without their data, the Beijing examples are shown but not run.
    "filename_pattern": "" if HAS_BEIJING else r"[/\\](?!beijing_)\w+\.py$",
    "within_subsection_order": ExplicitOrder(
        [
            "quickstart.py",
            "kinds_of_change.py",
            "*",
            "tune_with_labels.py",
            "tune_without_labels.py",
            "compare_detectors.py",
            "several_stations.py",
            "beijing_pm25.py",
            "beijing_pm10_intervals.py",
        ]
    ),
    "backreferences_dir": "generated/examples",
    "doc_module": ("skcpd",),
    "capture_repr": (),
    "download_all_examples": False,
    "min_reported_time": float("inf"),
    "notebook_extensions": set(),
    "remove_config_comments": True,
    "show_signature": False,
    "write_computation_times": False,
}

# An example's warnings are shown wrapped, and without the path of this checkout.
warnings.formatwarning = lambda message, category, *_, **__: (
    textwrap.fill(f"{category.__name__}: {message}", 80) + "\n"
)
