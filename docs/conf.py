"""Sphinx's settings. The pages are plain Markdown, so all that only a website needs is added here."""

import re
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

from drift_cloud.version import __version__

project, release = "drift-cloud", __version__
extensions = ["myst_parser"]
exclude_patterns = ["_build"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nitpicky = True
# They would turn the two hyphens of an option into a dash.
smartquotes = False

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = html_copy_source = False
# Browsers draw MathML themselves, so the site needs nothing from another host.
html_math_renderer = "mathml"

_HERE = Path(__file__).parent
_LISTED_PAGE = re.compile(r"^- \[(.*)\]\((.*)\.md\)$", re.MULTILINE)


def add_contents(app, name, source):
    """The sidebar follows the lists of links in each index.md."""
    if Path(name).name != "index":
        return
    for section in re.split(r"^## ", source[0], flags=re.MULTILINE):
        if pages := [f"{title} <{page}>" for title, page in _LISTED_PAGE.findall(section)]:
            caption = [f":caption: {section.splitlines()[0]}"] if name == "index" else []
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", *caption, "", *pages, "```\n"])


def add_readme(app, name, source):
    """The README is the front page, in place of the index, whose links stay in the sidebar."""
    if name == "index":
        readme = (_HERE.parent / "README.md").read_text("utf-8")
        readme = re.sub(r"\]\((?!http|docs/|#)", "](../", readme).replace("](docs/", "](")
        source[0] = readme + source[0][source[0].index("\n```{toctree}") :]


def write_math(writer, node):
    is_inline = isinstance(node, nodes.math)
    markup = tex2mathml(node.astext(), as_block=not is_inline)
    writer.body.append(markup if is_inline else f'<div style="overflow-x: auto; padding: 0.5em 0">{markup}</div>')
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("source-read", add_readme)
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
