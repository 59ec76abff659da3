"""Long calls can be interrupted, and show progress on a terminal and nowhere else."""

import _thread
import multiprocessing
import re
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos.batches import progress, progress_bar, threads
from astropy_gauss2pos.cli import console
from astropy_gauss2pos.dynamics import AU_IN_KM, TERRA, integration
from astropy_gauss2pos.dynamics.integration import IntegrationOptions, propagate_perturbed

SATELLITE = np.array([7000, 0, 0, 0, 7.5 * 86400, 0]) / AU_IN_KM
NIGHT = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96"}
NIGHT |= {"ra": [158.0, 157.9957, 157.9914], "dec": [9.0, 9.0018, 9.0036]}


@pytest.mark.parametrize("with_partials", [False, True])
@pytest.mark.parametrize("force", [[], [1e-9, 1e-10, 0, 5, 0.111, 4.6, 2.15, 5.09, 2.8]])
def test_pauses_change_no_bit(monkeypatch, with_partials, force):
    # The second orbit falls into the Sun, and the third is not finite.
    states = [[1.1, 0.3, 0.1, -0.004, 0.015, 0.002], [1, 0, 0, 0, 1e-5, 0], [np.nan] * 6]
    states = np.array([[state + force] for state in [*states, states[0]]])
    after, forces = (
        [900, -3, np.nan, 0, -800, 20, 20],
        IntegrationOptions(most_steps=500, watched=TERRA, within=np.inf),
    )
    paths = []
    for steps in (10**9, 1, 7):
        monkeypatch.setattr(integration, "_STAGE_STEPS", steps)
        paths.append(propagate_perturbed(states, 9000.0, after, forces, with_partials))
    assert len(paths[0].events) > 3 and g2p.Status.IMPACT in paths[0].status
    for path in paths[1:]:
        assert [x.tobytes() for x in path] == [x.tobytes() for x in paths[0]]


def test_the_limit_on_steps_counts_across_pauses(monkeypatch):
    monkeypatch.setattr(integration, "_STAGE_STEPS", 10)
    path = propagate_perturbed(SATELLITE, 0.0, 10.0, IntegrationOptions(TERRA, most_steps=50))
    assert path.status == g2p.Status.TOO_MANY_STEPS


@pytest.fixture
def interruptible():
    """A job in the background of a shell starts with Ctrl-C ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("count", [1, 4])
def test_ctrl_c_stops_a_long_integration_and_its_threads(monkeypatch, count):
    integrate, stages = integration.integrate, []

    def counted(*arguments):
        stages.append(None)
        if threading.current_thread() is threading.main_thread():
            _thread.interrupt_main()
        return integrate(*arguments)

    monkeypatch.setattr(integration, "integrate", counted)
    monkeypatch.setattr(integration, "_TASK_DAYS", 1)
    monkeypatch.setattr(threads, "_requested", 2)
    with pytest.raises(KeyboardInterrupt):
        propagate_perturbed(
            np.tile(SATELLITE, (count, 1)), -50_000.0, 110_000.0, IntegrationOptions(TERRA)
        )
    assert len(stages) < integration.MOST_STEPS / integration._STAGE_STEPS / 4
    assert "gauss2pos" not in [thread.name for thread in threading.enumerate()]


@pytest.fixture
def shown(monkeypatch, capsys):
    """Give a function that returns what some work writes to a terminal, with no delay."""

    def run(work, terminal=True, delay=0.0):
        monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
        monkeypatch.setattr(progress, "_DELAY", delay)
        work()
        return capsys.readouterr().err

    monkeypatch.delenv("GAUSS2POS_PROGRESS", raising=False)
    monkeypatch.setattr(multiprocessing, "parent_process", lambda: None)
    monkeypatch.setattr(integration, "_STAGE_STEPS", 20)
    return run


def integrating():
    propagate_perturbed(SATELLITE, 0.0, [-2.0, 2.0], IntegrationOptions(TERRA))


def test_one_integration_shows_rising_progress_and_erases_it(shown):
    text = shown(integrating)
    percentages = [int(x) for x in re.findall(r"integrating \|[= ]+\| +(\d+)%", text)]
    assert percentages == sorted(percentages) and percentages[0] < 25 < 75 < percentages[-1]
    assert text.endswith(" \r")


def test_it_is_quiet_elsewhere(shown, monkeypatch):
    assert not shown(integrating, terminal=False)
    assert not shown(integrating, delay=1e6)
    with ThreadPoolExecutor(1) as pool:
        assert not shown(lambda: pool.submit(integrating).result())
    with monkeypatch.context() as patch:
        patch.setenv("GAUSS2POS_PROGRESS", "0")
        assert not shown(integrating)
    monkeypatch.setattr(multiprocessing, "parent_process", object)
    assert not shown(integrating)


def test_nothing_is_drawn_over_the_bar_of_the_command(shown):
    def command():
        with console.progress_bar("predicting") as report:
            report(0.5)
            integrating()

    text = shown(command)
    assert "predicting" in text and "integrating" not in text


def test_an_error_erases_the_bar(shown):
    def fail():
        with pytest.raises(KeyboardInterrupt), progress_bar("working") as report:
            report(0.5)
            raise KeyboardInterrupt

    assert shown(fail).endswith(" \r")


def test_fits_and_samplings_show_progress(shown, monkeypatch):
    date, speed = Time("2026-01-01"), [-17, 0, 3] * u.km / u.s
    truth = g2p.KeplerOrbit.from_vectors([[0, 2, 1], [0, 3, 1]] * u.au, speed, date)
    table = g2p.ephemeris(truth[:, None], date + [0, 9, 20, 31, 40] * u.day)
    table["object"] = ["inner"] * 5 + ["outer"] * 5
    assert re.search(r"fitting \S+ +\|  50%", shown(lambda: g2p.fit_orbits(table)))
    assert "sampling" in shown(lambda: g2p.fit_orbit(table[:5]).sample(40_000))
    monkeypatch.setattr("astropy_gauss2pos.determination.ranging.importance._AT_ONCE", 5000)
    assert "sampling" in shown(lambda: g2p.sample_orbits(NIGHT, 500))
