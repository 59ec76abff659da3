from pathlib import Path

from docutils import nodes
from docutils.parsers.rst import Directive
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx_astropy.conf.v2 import *  # noqa: F403

import astropy_gauss2pos

project = "astropy_gauss2pos"
author = "The astropy_gauss2pos developers"
copyright = f"2026, {author}"
version = release = astropy_gauss2pos.__version__
html_title = project

intersphinx_mapping = {}  # the manual builds with no network
templates_path = ["_templates"]
exclude_patterns += templates_path  # noqa: F405
# Some file systems would take the pages of classic.Ellipse and classic.ellipse for one file.
autosummary_filename_map = {f"{project}.classic.Ellipse": f"{project}.classic.Ellipse_class"}
autodoc_typehints = "none"
plot_formats = [("png", 100)]
plot_html_show_formats = plot_html_show_source_link = False
plot_working_directory = str(Path(__file__).parent.parent)
html_sidebars = {"index": [], "install": [], "contributing": []}  # the others have pages to navigate
html_math_renderer = "mathml"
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


def setup(app):
    app.connect("autodoc-process-signature", hide_constructor)
    app.add_directive("status-codes", StatusCodes)

    def visit(translator, node):
        """Write a formula as MathML, which a browser shows with no script from the network."""
        block = node.tagname == "math_block"
        formula = tex2mathml(node.astext(), as_block=block)
        translator.body.append(f"<p>{formula}</p>" if block else formula)
        raise nodes.SkipNode

    app.add_html_math_renderer("mathml", (visit, None), (visit, None))
