"""Sphinx settings."""

import skcpd

project = "skcpd"
release = skcpd.__version__
copyright = "the skcpd developers"
extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
]
exclude_patterns = ["_build", "tables"]
html_theme = "furo"
default_role = "py:obj"
myst_heading_anchors = 2
myst_enable_extensions = ["dollarmath"]

autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    # What scikit-learn's own classes provide is in its manual.
    "inherited-members": "BaseEstimator, BaseCrossValidator, TransformerMixin, "
    "_SetOutputMixin, _MetadataRequester, object",
    "exclude-members": "set_split_request",
}
numpydoc_show_class_members = False

plot_include_source = True
plot_formats = [("png", 100)]
plot_html_show_formats = False
plot_html_show_source_link = False
