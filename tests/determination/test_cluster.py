"""Fits on a Dask cluster that loses a worker."""

import os
import signal
import threading
import time

import astropy.units as u
from dask.distributed import Client, LocalCluster

import astropy_gauss2pos as g2p

from ..helpers import assert_close
from ..populations import survey


def test_no_fit_is_lost_with_a_worker():
    table, stopped = survey(80)[1], []
    expected = g2p.fit_orbits(table, planets=True)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as workers, Client(workers) as client:
        address, process = next(iter(client.run(os.getpid).items()))

        def stop_a_busy_worker():
            worker, deadline = workers.scheduler.workers[address], time.time() + 100
            while not (worker.has_what and worker.processing) and time.time() < deadline:
                time.sleep(0.002)
            stopped.append(len(worker.processing))
            os.kill(process, signal.SIGTERM)

        (watcher := threading.Thread(target=stop_a_busy_worker)).start()
        fits = g2p.fit_orbits(table, executor=client.get_executor(), planets=True)
        watcher.join()
        assert stopped[0] > 0 and process not in client.run(os.getpid).values()
    assert list(fits) == list(expected)
    for name, fit in fits.items():
        assert_close(fit.orbit.r, expected[name].orbit.r, 1e-9 * u.au)
