import os
import pickle
import signal

import dask.array as da
import distributed
import numpy as np
import pytest
from joblib import parallel_config
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skcare import RiccatiAR1Estimator
from skcare.simulate import simulate_ar1
from tests.truth import NOISES, PHI, assert_allclose

X = simulate_ar1(40_000, PHI, NOISES["rough"], random_state=0) + 1e6
EXPECTED = RiccatiAR1Estimator().fit(X)


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "processes": True,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


class Homebound(np.ndarray):
    """A block that fails if it is ever unpickled in the client."""

    def __reduce_ex__(self, protocol):
        return arrive, (np.asarray(self),)


def arrive(block):
    distributed.get_worker()  # raises outside a worker
    return block.view(Homebound)


def die_once(block, marker, block_id=None):
    if block_id[0] == 7 and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return block


@pytest.mark.slow
@pytest.mark.parametrize("chunks", [(5000, 2), ((1, 0, 7, 300, 39_692), (1, 1))])
def test_any_chunks_give_the_same_fit(chunks, capsys):
    fitted = RiccatiAR1Estimator().fit(da.from_array(X, chunks=chunks), progress=True)
    assert "100%" in capsys.readouterr().out
    assert_allclose(fitted.theta_, EXPECTED.theta_, atol=1e-9)
    assert_allclose(fitted.predict(fh=3), EXPECTED.predict(fh=3), rtol=1e-12)


@pytest.mark.slow
def test_the_data_stays_on_the_cluster(client, capsys):
    with pytest.raises(ValueError, match="worker"):
        pickle.loads(pickle.dumps(X.view(Homebound)))
    guarded = da.from_array(X, chunks=(3000, 2)).map_blocks(lambda block: block.view(Homebound), meta=X[:0])
    with distributed.get_task_stream(client) as stream:
        fitted = RiccatiAR1Estimator().fit(guarded, progress=True)
    assert "100%" in capsys.readouterr().out
    assert len({task["worker"] for task in stream.data if "summarize_block" in str(task["key"])}) == 2
    assert_allclose(fitted.theta_, EXPECTED.theta_, atol=1e-9)


@pytest.mark.slow
def test_grid_search_and_bootstrap_run_on_the_cluster(client):
    def run():
        search = GridSearchCV(RiccatiAR1Estimator(), {"t": [5, 20]}, cv=TimeSeriesSplit(2), n_jobs=2).fit(X)
        result = EXPECTED.inference(method="bootstrap", n_resamples=20, n_jobs=2, random_state=0)
        return np.append(search.cv_results_["mean_test_score"], result.stderr)

    with parallel_config("dask"), distributed.get_task_stream(client) as stream:
        remote = run()
    assert any("refit_error" in str(task["key"]) for task in stream.data)
    with parallel_config("sequential"):
        assert_allclose(remote, run())


def test_bad_blocks_are_reported(client):
    with pytest.raises(ValueError, match="inf"):
        RiccatiAR1Estimator().fit(da.from_array(np.vstack([X, [np.inf, 0]]), chunks=(9000, 2)))
    with pytest.raises(ValueError, match="shape"):
        RiccatiAR1Estimator().fit(da.zeros(100))


@pytest.mark.slow
def test_a_worker_lost_mid_fit_changes_nothing(client, tmp_path):
    marker = tmp_path / "killed"
    fitted = RiccatiAR1Estimator().fit(da.from_array(X, chunks=(3000, 2)).map_blocks(die_once, marker, meta=X[:0]))
    assert marker.exists()
    assert_allclose(fitted.theta_, EXPECTED.theta_, atol=1e-9)
    client.wait_for_workers(2, timeout=60)
