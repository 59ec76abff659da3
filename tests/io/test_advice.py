"""Tables that are easily misunderstood get an error that says what to change."""

import io

import pytest

from astropy_gauss2pos import Gauss2PosError, read_observations, read_orbits, read_positions


def observation(headings, cells):
    return read_observations(io.StringIO(f"{headings},ra,dec,site\n{cells},100,10,500\n"))


@pytest.mark.parametrize(
    ("headings", "cells", "remedy"),
    [
        ("JD,timezone", "2460000.5,+02:00", "the column 'timezone'"),
        ("mjd,tz", "60000,-5", "the column 'tz'"),
        ("JD (UTC-5)", "2460000.5", "the zone from the heading"),
    ],
)
def test_a_julian_date_has_no_time_zone(headings, cells, remedy):
    with pytest.raises(Gauss2PosError, match=f"only to a calendar date; remove {remedy}"):
        observation(headings, cells)


@pytest.mark.parametrize("zone", ["UTC", "0", "+00:00"])
def test_a_julian_date_may_be_labelled_as_utc(zone):
    time = observation("JD,timezone", f"2460000.5,{zone}")["time"][0]
    assert (time.scale, time.jd) == ("utc", 2460000.5)


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_orbits, "epoch,a,e,i,node,peri,M,center\n2460000.5,1,0.1,1,2,3,4,EMB"),
        (read_positions, "time,x,y,z,center\n2460000.5,1,0,0,EMB"),
    ],
)
def test_the_earth_moon_barycentre_is_named(read, text):
    with pytest.raises(Gauss2PosError, match=r"\(the Earth-Moon barycentre\) is not supported"):
        read(io.StringIO(text))
