"""The headings of tables of orbits. Of two that have one key, the earlier is used."""

from ...dynamics import STATE
from ..plain import OBJECT_HEADINGS

ANGLES = ("inc", "raan", "argp")


def _with_scales(stem: str) -> str:
    """Return headings such as epochMJD_TDB."""
    return " ".join(stem + kind + scale for kind in ("jd", "mjd") for scale in ("tdb", "tt", "utc"))


ORBIT_HEADINGS = dict.fromkeys(("fullname", "designationandname"), "object") | OBJECT_HEADINGS
for _key, _words in {
    "number": "number",
    "provisional": "principaldesig provid desig pdes designation",
    "prefix": "prefix",
    "format": "format",
    "a": "a semimajoraxis sma",
    "r_p": "q rp qr periheliondistance periheliondist",
    "aphelion": "Q",
    "ecc": "e ecc ec eccentricity",
    "inc": "i inc incl in inclination",
    "raan": "raan node Omega Ω om ascendingnode longitudeofascendingnode lan longnode",
    "argp": "argp w peri omega ω argumentofperihelion argperi aop",
    "mean_anomaly": "meananomaly meananom ma m0 m",
    "nu": "nu ta trueanomaly",
    "periapsis_time": f"tpjd tpmjd {_with_scales('tp')} periheliondatejd tp periapsistime "
    "periheliondate tperi tpcal T",
    "epoch": f"epochjd epochmjd {_with_scales('epoch')} datetimejd mjdtdb jdtdb epoch epochcal "
    "jd mjd time date",
    "n": "n meanmotion meandailymotion",
    "H": "h absolutemagnitude absmag",
    "G": "g phaseslope",
    "M1": "m1",
    "K1": "k1",
    "U": "conditioncode uparam uncertaintyparameter orbituncertainty u uncertainty",
    "year": "yearofperihelion",
    "month": "monthofperihelion",
    "day": "dayofperihelion",
    "epoch_year": "epochyear",
    "epoch_month": "epochmonth",
    "epoch_day": "epochday",
}.items():
    ORBIT_HEADINGS |= dict.fromkeys(_words.split(), _key)
ORBIT_HEADINGS |= {name: name for name in (*STATE, "plane", "center", "scale")}
ORBIT_HEADINGS |= {"frame": "plane", "centre": "center", "origin": "center", "timescale": "scale"}
ORBIT_HEADINGS |= {form.format(x): f"v{x}" for x in "xyz" for form in ("{}dot", "d{}/dt", "d{}dt")}
ORBIT_HEADINGS |= {"t0": "epoch"}  # of OpenOrb
