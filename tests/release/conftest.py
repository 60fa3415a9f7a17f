import pytest


@pytest.fixture
def cluster():
    import distributed

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(processes=False, n_workers=1, **local) as started:
        yield started
