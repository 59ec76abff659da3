import re
from pathlib import Path

from docutils import nodes
from docutils.parsers.rst import Directive
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util.math import get_node_equation_number
from sphinx_astropy.conf.v2 import *  # noqa: F403

import astropy_gauss2pos

project = "astropy_gauss2pos"
author = "The astropy_gauss2pos developers"
copyright = f"2026, {author}"
version = release = astropy_gauss2pos.__version__
html_title = f"{project} {release}"

intersphinx_mapping = {}  # the manual builds with no network
templates_path = ["_templates"]
exclude_patterns += templates_path  # noqa: F405
# Some file systems would take the pages of classic.Ellipse and classic.ellipse for one file.
autosummary_filename_map = {f"{project}.classic.Ellipse": f"{project}.classic.Ellipse_class"}
autodoc_typehints = "none"
autoclass_content = "class"
toc_object_entries_show_parents = "hide"  # long names would not fit in the list of members
plot_formats = [("png", 100)]
plot_html_show_formats = plot_html_show_source_link = False
plot_working_directory = str(Path(__file__).parent.parent)
html_sidebars = {
    "index": [],
    "install": [],
    "contributing": [],
}  # the others have pages to navigate
html_math_renderer = "mathml"
numfig = True  # equations are numbered in one sequence through all pages
html_static_path, html_css_files = ["_static"], ["manual.css"]
html_theme_options |= {  # noqa: F405
    "show_nav_level": 1,
    # The command's output is wide, so its page gives up the list of sections on the right.
    "secondary_sidebar_items": {"**": ["page-toc"], "command": [], "index": []},
}


class StatusCodes(Directive):
    """A table of every status with its message."""

    def run(self):
        lines = [".. list-table::", "   :header-rows: 1", ""]
        rows = [(each.value, f"``{each.name}``", each.message) for each in astropy_gauss2pos.Status]
        for code, name, message in [("Code", "Name", "Message"), *rows]:
            lines += [f"   * - {code}", f"     - {name}", f"     - {message}"]
        self.state_machine.insert_input(lines, "status codes")
        return []


def hide_constructor(_app, what, name, *_):
    """Results come from the solvers and the from_* methods, so their classes show no arguments."""
    if what == "class" and name.endswith(("Orbit", "OrbitFit", "Solution", "Cloud")):
        return "", None
    return None


def mathml(node, block):
    # Browsers set no space around the name of a function, so "e sin E" would read "esinE".
    spaced = re.sub(r"\\(?:sin|cos|tan)h?(?![a-z])(?:\^\d)?", r"\\,\g<0>\\,", node.astext())
    return tex2mathml(spaced, as_block=block)


def write_formula(translator, node):
    """Write a formula as MathML, which a browser shows with no script from the network."""
    translator.body.append(mathml(node, block=False))
    raise nodes.SkipNode


def write_equation(translator, node):
    """Write a displayed equation as MathML, with its anchor and its number if it has a label."""
    parts = [translator.starttag(node, "div", CLASS="equation"), mathml(node, block=True)]
    if node.get("number"):
        number = get_node_equation_number(translator, node)
        parts.append(f'<a href="#{node["ids"][0]}" title="Link to this equation">({number})</a>')
    translator.body.extend([*parts, "</div>\n"])
    raise nodes.SkipNode


def setup(app):
    app.connect("autodoc-process-signature", hide_constructor)
    app.add_directive("status-codes", StatusCodes)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_equation, None))
