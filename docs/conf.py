import sys
import textwrap
import warnings
from pathlib import Path

import skcare

sys.path.insert(0, str(Path(__file__).parent))

project = "skcare"
copyright = "2026, the skcare developers"
release = skcare.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx_gallery.gen_gallery"]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
myst_heading_anchors = 3

autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "capture_repr": (),
    "within_subsection_order": "gallery_order.position",
}
# The gallery prints the examples' warnings, which would otherwise carry the builder's file paths.
warnings.formatwarning = lambda message, category, *_: textwrap.fill(f"{category.__name__}: {message}", 76) + "\n"

html_theme = "pydata_sphinx_theme"
html_static_path = ["_static"]
html_css_files = ["code.css"]
html_title = "skcare"
html_show_sourcelink = False
html_sidebars = {"index": [], "performance": [], "paper": [], "architecture": []}
toc_object_entries_show_parents = "hide"
