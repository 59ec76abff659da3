"""Charts can be read: their limits, their ticks, their dates and labels that do not collide."""

import itertools
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import astropy_gauss2pos as g2p
from astropy_gauss2pos import plotting
from astropy_gauss2pos.plotting.tracks import draw_chart

DATE = Time("2026-01-01", scale="tt")
ALONG = np.linspace(0, 1, 61)


def chart(ra, dec, days, field=None, note=None):
    """Chart objects on the first axis, at evenly spaced times on the second."""
    ra, dec = np.broadcast_arrays(*np.atleast_2d(ra, dec))
    objects, times = ra.shape
    seen = QTable({"object": np.repeat([f"body {i}" for i in range(objects)], times)})
    seen["time"] = DATE + np.tile(np.linspace(0, days, times), objects) * u.day
    seen["ra"], seen["dec"] = ra.ravel() % 360 * u.deg, dec.ravel() * u.deg
    notes = draw_chart(figure := Figure(layout="constrained"), seen, field)
    assert note is None or note in notes
    return figure.axes[0]


def boxes(ax):
    """Draw, check that labels are inside and clear of each other and the legend; return them."""
    FigureCanvasAgg(ax.figure).draw()
    shown = [(x.get_text(), Text.get_window_extent(x)) for x in ax.texts if x.get_visible()]
    for text, box in shown:
        assert ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max), text
    legend = [("legend", ax.get_legend().get_window_extent())] if ax.get_legend() else []
    for (first, a), (second, b) in itertools.combinations(shown + legend, 2):
        assert not a.overlaps(b), (first, second)
    return dict(shown)


def ticks(axis):
    low, high = sorted(axis.get_view_interval())
    pairs = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
    return [label.get_text() for value, label in pairs if low <= value <= high]


def fit_over(days):
    truth = g2p.KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, DATE)
    return g2p.fit_orbit(g2p.ephemeris(truth, DATE + days * u.day), sigma=0.1 * u.arcsec)


def test_hundreds_of_objects_over_the_whole_sky():
    ra, dec = np.random.default_rng(0).uniform(-1, 1, (2, 300, 1))
    ax = chart(180 * ra + 20 * ALONG, 85 * dec, 60)
    assert {f"body {i}" for i in range(30)} | {"2026-03-02"} <= set(boxes(ax))
    assert ax.get_ylim() == (-90, 90)
    assert ticks(ax.xaxis) == ["0", "60", "120", "180", "240", "300", "0"]


def test_no_label_hides_a_named_object():
    ax = chart(*np.random.default_rng(0).uniform(-0.7, 0.7, (2, 300, 1)), 0, [0.0, 0.0, 1.0])
    shown = boxes(ax)
    places = ax.transData.transform([x.xy for x in ax.texts])
    assert len(shown) > 25
    assert not any(box.count_contains(places) for box in shown.values())


def test_a_crowd_loses_labels_rather_than_overprint_them():
    ax = chart(np.full((30, 1), 10.0), 20.0, 0, [10.0, 20.0, 1.0])
    assert "body 0" in boxes(ax) and 4 < len(boxes(ax)) < 30


def test_an_hour_across_zero_right_ascension():
    ax = chart(359.995 + 0.01 * ALONG, 5 + 0.003 * ALONG, 1 / 24)
    assert set(boxes(ax)) == {"body 0", "2026-01-01 00:00", "00:15", "00:30", "00:45", "01:00"}
    assert ticks(ax.xaxis) == ["359.995", "0", "0.005"]
    assert ax.xaxis_inverted()
    assert {x.get_text(): x.xy[1] for x in ax.texts}["00:30"] == pytest.approx(5.0015)


def test_a_track_around_the_sky_is_not_joined_across_the_chart():
    x = chart(7 + 900 * ALONG, 20 * np.sin(15 * ALONG), 3650).lines[0].get_xdata()
    assert np.isnan(x).sum() == 2
    assert np.nanmax(np.abs(np.diff(x))) == pytest.approx(15)


@pytest.mark.parametrize("pole", [1, -1])
def test_a_track_past_a_pole_is_straight_and_not_mirrored(pole):
    x = 20 * (ALONG - 0.5)
    ax = chart(np.degrees(np.arctan2(x, 1.5)), pole * (90 - np.hypot(x, 1.5)), 30)
    assert {f"{85 * pole:+}°", "2026-01-31"} <= set(boxes(ax))
    track = ax.lines[0].get_xydata()
    assert np.allclose(track, np.column_stack([x, np.full_like(x, -1.5 * pole)]))
    assert ax.xaxis_inverted()  # so east is to the left, with north up


def test_rows_with_no_position():
    assert "body 1" in boxes(chart([[np.nan, np.nan], [1, 2]], 0.0, 1))
    assert not chart(
        np.nan, np.nan, 0, note="the chart is empty, since no row has a position"
    ).lines


def test_the_dates_of_a_fit_keep_off_its_track():
    ax = plotting.plot_sky_track(fit_over(np.arange(0, 200, 10)), ax=Figure().subplots())
    ax = pickle.loads(pickle.dumps(ax))
    ax.figure.set_size_inches(5.5, 4.2)
    shown = boxes(ax)
    assert {"2026-01-01", "2026-03-01", "2026-07-10"} <= set(shown)
    track = ax.transData.transform(ax.lines[0].get_xydata())
    assert not any(box.count_contains(track) for box in shown.values())


def test_decades_of_residuals_are_drawn_against_years():
    days = np.append(np.linspace(-12800, -200, 30), np.arange(0, 50, 10))
    ax = plotting.plot_residuals(fit_over(days), ax=Figure().subplots())
    assert {"2000", "2010", "2020"} <= set(ticks(ax.xaxis))
    assert ax.get_xlabel() == "date (TT)"


def test_the_porkchop_explains_its_lines():
    leave = Time("2026-08-15", scale="tdb") + np.arange(0, 170, 5) * u.day
    arrive = Time("2027-03-15", scale="tdb") + np.arange(0, 400, 10) * u.day
    ax = plotting.plot_porkchop("earth", "mars", leave, arrive, ax=Figure().subplots())
    assert len(boxes(ax)) >= 4
    assert "excess speed at arrival (km/s)" in [x.get_text() for x in ax.get_legend().texts]


@pytest.mark.parametrize(("center", "marker"), [("sun", "*"), ("earth", "o")])
def test_only_the_sun_is_a_star(center, marker):
    arc = 1e6 * u.km, 1.2e6 * u.km, 70 * u.deg, 0 * u.day, 1 * u.day
    ax = plotting.plot_sector(g2p.solve_radii(*arc, center=center), ax=Figure().subplots())
    assert [x.get_marker() for x in ax.lines if x.get_label() == center.title()] == [marker]
