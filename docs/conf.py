from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx_astropy.conf.v2 import *  # noqa: F403

import astropy_gauss2pos

project = "astropy_gauss2pos"
author = "The astropy_gauss2pos developers"
copyright = f"2026, {author}"
version = release = astropy_gauss2pos.__version__
html_title = project

intersphinx_mapping = {}  # the manual builds with no network
automodsumm_inherited_members = True
autodoc_typehints = "none"
plot_formats = [("png", 100)]
plot_html_show_formats = plot_html_show_source_link = False
plot_working_directory = str(Path(__file__).parent.parent)
html_sidebars = {"[!a]*": []}  # only the API has sections to navigate
html_math_renderer = "mathml"


def setup(app):
    """Write formulas as MathML, which a browser shows with no script from the network."""

    def visit(translator, node):
        block = node.tagname == "math_block"
        formula = tex2mathml(node.astext(), as_block=block)
        translator.body.append(f"<p>{formula}</p>" if block else formula)
        raise nodes.SkipNode

    app.add_html_math_renderer("mathml", (visit, None), (visit, None))
