"""The site: `python -m sphinx -W docs docs/_build`. It needs no network, to build or to read."""

import sys
from pathlib import Path

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE / "_site"), str(HERE.parent)]

from scipy_lindleyext import __version__  # noqa: E402

project, release = "scipy-lindleyext", __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "contents",
    "markup",
]
exclude_patterns = ["_build", "_site"]

myst_heading_anchors = 3
smartquotes = False
default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "groupwise"
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_static_path = ["_site/static"]
html_css_files = ["site.css"]
html_copy_source = html_show_sourcelink = html_show_copyright = False
html_sidebars = {"index": []}
html_theme_options = {
    "navbar_align": "left",
    "footer_start": [],
    "footer_end": [],
    "show_prev_next": False,
}
