"""The Dask back end, on a cluster that the tests start on this computer's loopback address."""

import itertools
import socket

import numpy as np
import pytest
from host import bands, point_layer, raster_file
from synthetic import gaussian_samples, smooth_classes, smooth_field

from variolith.core.decomposition.structural import decompose
from variolith.core.errors import Cancelled, VariolithError
from variolith.core.mps import simulate_classes
from variolith.core.progress import Progress
from variolith.core.runtime import executors
from variolith.core.runtime.parallel import map_ordered
from variolith.core.surfaces import tiling

distributed = pytest.importorskip("distributed")

IMAGE = smooth_classes((90, 90))


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )  # fmt: skip


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as started:
        yield started


def test_algorithms_give_the_threaded_result(run, cluster, tmp_path):
    image = raster_file(tmp_path / "image.tif", IMAGE)
    points, values = gaussian_samples("1 sph(30)", 60, 0)
    cases = {
        "mpssimulate": {
            "TRAINING_IMAGE": image,
            "TARGET_PROPORTIONS": "0.3,0.3,0.4",
            "REPORT": ...,
        },
        "directsampling": {"TRAINING_IMAGE": image, "REALIZATIONS": 3},
        "gaussiansimulate": {"POINTS": point_layer(points, v=values), "FIELD": "v", "CELL_SIZE": 3},
    }
    refined = [
        (name, {**cases[name], "REFINE": True}) for name in ("mpssimulate", "directsampling")
    ]
    for name, given in [*cases.items(), *refined]:
        threaded = bands(run(name, **given)["OUTPUT"])
        assert np.array_equal(
            bands(run(name, **given, SCHEDULER=cluster.scheduler_address)["OUTPUT"]), threaded
        )
        assert "Dask cluster of 2 workers" in run.log


def test_tiles_give_the_threaded_result(cluster, monkeypatch):
    for name, value in (("WHOLE_CELLS", 0), ("STEP", 48), ("OVERLAP", 16)):
        monkeypatch.setattr(tiling, name, value)
    case = {"values": smooth_field((100, 120), 2, 0), "model": "0.1 nug + 1 sph(9)"}
    with distributed.Client(cluster, set_as_default=False) as client:
        assert np.array_equal(
            decompose(**case, executor=client).bands.values, decompose(**case).bands.values
        )


def test_a_worker_may_be_stopped_mid_run(cluster):
    received = []
    with distributed.Client(cluster, set_as_default=False) as client:

        def receive(made):
            received.append(made.classes)
            if len(received) == 3:
                nanny = next(iter(cluster.workers.values()))
                cluster.sync(nanny.close, timeout=1)
                assert len(client.nthreads()) == 1

        simulate_classes(IMAGE, realizations=30, executor=client, on_realization=receive)
    threaded = simulate_classes(IMAGE, realizations=30).realizations
    assert np.array_equal(received, [each.classes for each in threaded])


def test_an_unreachable_or_idle_scheduler_gets_a_clear_error(run, tmp_path):
    image = raster_file(tmp_path / "image.tif", IMAGE)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held but not listening, so nothing else can answer.
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        run.refuses(
            "mpssimulate", "Cannot reach a Dask scheduler", TRAINING_IMAGE=image, SCHEDULER=address
        )
    with local_cluster(0) as idle:
        run.refuses(
            "mpssimulate", "has no workers", TRAINING_IMAGE=image, SCHEDULER=idle.scheduler_address
        )


def test_losing_the_last_worker_ends_the_run_and_cancel_is_heard(monkeypatch):
    monkeypatch.setattr(executors, "PATIENCE", 2)
    with local_cluster(1) as alone, distributed.Client(alone, set_as_default=False) as client:

        def stop_it(_):
            alone.sync(next(iter(alone.workers.values())).close, timeout=1)

        with pytest.raises(VariolithError, match="no worker for 2 seconds"):
            simulate_classes(IMAGE, realizations=30, executor=client, on_realization=stop_it)
        looks = itertools.count()
        with pytest.raises(Cancelled):
            stopping = Progress(is_cancelled=lambda: next(looks) > 5)
            list(map_ordered(max, [1, 2], 1, stopping, client))
