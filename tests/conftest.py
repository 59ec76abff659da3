import pytest

WORKER_BYTES = 800 * 10**6


def pytest_collection_modifyitems(items):
    """Start the cluster last, since its processes use the processor even while they wait."""
    items.sort(key=lambda item: "cluster" in getattr(item, "fixturenames", ()))


@pytest.fixture(scope="session")
def cluster():
    """A client of two worker processes on the loopback address."""
    from dask.distributed import Client, LocalCluster

    settings = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "memory_limit": WORKER_BYTES,
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as workers,
        Client(workers, set_as_default=False) as client,
    ):
        yield client
