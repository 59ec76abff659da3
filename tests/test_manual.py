"""The manual holds what the source refers to."""

import re

from .helpers import ROOT


def test_every_cited_equation_is_printed():
    printed = set(re.findall(r"\\qquad \((\d+)\)", (ROOT / "docs/theory.rst").read_text("utf-8")))
    for path in [*ROOT.glob("astropy_gauss2pos/**/*.py"), *ROOT.glob("docs/*.rst")]:
        cited = re.findall(r"(?<=[ -])\(([1-9]\d?)\)", path.read_text("utf-8"))
        assert set(cited) <= printed, path
    assert {"70", "71"} <= printed
