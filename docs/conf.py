"""Sphinx's settings, for `make docs`."""

import os
import tempfile
import warnings

import bcimi

project, release, copyright = "bcimi", bcimi.__version__, "the bcimi developers"
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
    "sphinxarg.ext",
]
default_role, templates_path, myst_heading_anchors = "py:obj", ["templates"], 3
exclude_patterns = ["templates"]
html_theme, html_title = "pydata_sphinx_theme", f"bcimi {release}"
html_theme_options = {"header_links_before_dropdown": 6}

autodoc_typehints, autodoc_preserve_defaults, numpydoc_show_class_members = "none", True, False
sphinx_gallery_conf = {
    "examples_dirs": "../examples/gallery",
    "gallery_dirs": "gallery",
    "filename_pattern": r"^(?!.*thirteen)",  # which downloads its recordings
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "capture_repr": (),
}
# MOABB writes to MNE's settings, which should not be the user's own.
HOME = tempfile.TemporaryDirectory()
os.environ["_MNE_FAKE_HOME_DIR"] = os.environ["MNE_DATA"] = HOME.name
warnings.filterwarnings("ignore", module="moabb")


def from_scikit_learn(app, what, name, member, skip, options):
    """Its own manual describes the methods that estimators inherit."""
    return skip or not (getattr(member, "__module__", None) or "bcimi").startswith("bcimi") or None


def setup(app):
    app.connect("autodoc-skip-member", from_scikit_learn)
