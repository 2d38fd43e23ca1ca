"""Settings for `make docs`."""

import re

from salib_sobolmatrix import __version__

project, release = "salib-sobolmatrix", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_member_order, autodoc_typehints = "bysource", "none"
html_theme, html_show_copyright = "furo", False


def with_contents(app, name, source):
    """Turn the index's lists of links into the site's menu, so that it stays plain Markdown."""
    for part in source[0].split("\n## ")[1:] if name == "index" else ():
        caption, pages = part.partition("\n")[0], re.findall(r"\]\((\S+)\.\w+\)", part)
        source[0] += "\n".join(
            ["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""]
        )


def setup(app):
    app.connect("source-read", with_contents)
