"""The settings of the site. Build it with `sphinx-build -W docs build/site`."""

import sys
from pathlib import Path

import metapandas

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "metapandas"
author = "The metapandas project"
copyright = "the metapandas project, under the MIT licence"
release = metapandas.__version__

extensions = [
    *("myst_parser", "sphinxcontrib.bibtex"),
    *("api_pages", "citations", "front_page", "gallery_pictures"),
]
exclude_patterns = ["_site"]
templates_path = ["_site/templates"]
default_role = "literal"
myst_heading_anchors = 3
smartquotes = False  # It would curl the quotes of option values, and join the hyphens of a flag.
toc_object_entries_show_parents = "hide"

bibtex_bibfiles = ["../metapandas/references.bib"]
bibtex_default_style = "plain"

html_theme = "pydata_sphinx_theme"
html_title = f"metapandas {release}"
html_show_sourcelink = False
html_sidebars = {"**": ["manual-contents"]}
html_theme_options = {"navbar_center": [], "footer_end": [], "secondary_sidebar_items": []}
