from pathlib import Path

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
