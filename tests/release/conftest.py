import pytest


@pytest.fixture
def cluster():
    import distributed

    # The scheduler serves HTTP even without a dashboard; the address keeps that off port 8787.
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        processes=False, n_workers=1, scheduler_kwargs={"dashboard": False}, **local
    ) as started:
        yield started
