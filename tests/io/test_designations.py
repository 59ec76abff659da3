"""Comets are told from asteroids by their designations."""

import pytest

from astropy_gauss2pos import read_orbits
from astropy_gauss2pos.io.designations import is_comet

from ..helpers import shared

COMETS = (
    "1P|   1P/Halley|73P-B|73P-BB/Schwassmann-Wachmann|2I|1I/'Oumuamua (A/2017 U1)|3D/Biela|"
    "C/1995 O1 (Hale-Bopp)|P/2016 BA14|D/1993 F2-A|X/1106 C1|C/-43 K1|0001P|0073P      b|0073Pb|"
    "CJ95O010|PK16B14A|DJ93F02a|J95O010|1995 O1|C2020F3|Hale-Bopp (C/1995 O1)|Comet Halley"
)
OTHERS = (
    "|433|(1) Ceres|2020 AB|2020 PD1|2020PD|A/2017 U1|AK17U010|A801 AA|K20A00B|2040 P-L|PLS2040|"
    "C1234|P10vY9r|C0PPZ82|S/2003 J 2|2688 Halley|4015 Wilson-Harrington (1979 VA)|Cometa"
)


@pytest.mark.parametrize(("names", "expected"), [(COMETS, True), (OTHERS, False)])
def test_designations(names, expected):
    assert [name for name in names.split("|") if is_comet(name) != expected] == []


@pytest.mark.parametrize("name", ["CometEls.txt", "sbdb_comets.json", "mpcorb_nea.txt"])
def test_whole_catalogues(name):
    for each in read_orbits(shared(f"data/catalogs/{name}"))["object"]:
        assert is_comet(each) == ("nea" not in name and not each.startswith("A/")), each
