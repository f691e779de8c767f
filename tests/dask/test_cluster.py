"""The same results from a scheduler and two workers that talk over loopback."""

import threading

import dask
import dask.dataframe as dd
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import metapandas as mp
from tests.dask.frames import assert_same_analyses, lazy, trials


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def test_the_cluster_listens_on_loopback_only(client):
    for server in [client.cluster.scheduler, *client.cluster.workers.values()]:
        assert server.listen_address.startswith("tcp://127.0.0.1:")
        assert server.http_server.address == "127.0.0.1"


@pytest.mark.parametrize("method", ["p2p", "tasks"])
@pytest.mark.parametrize("verb", ["pool", "cumulative"])
def test_results_from_parquet_equal_those_of_pandas(client, tmp_path, verb, method):
    frame = trials().astype({"site": pd.CategoricalDtype(["south", "north", "east"])})
    for part in range(4):
        frame.iloc[30 * part : 30 * (part + 1)].to_parquet(tmp_path / f"part{part}.parquet")
    keys = ["drug", "site"]
    with dask.config.set({"dataframe.shuffle.method": method, "scheduler": client}):
        result = getattr(dd.read_parquet(tmp_path).meta.effects("RR").meta, verb)(by=keys).compute()
    expected = getattr(pd.read_parquet(tmp_path).meta.effects("RR").meta, verb)(by=keys)
    assert result["drug"].isna().any()
    assert_same_analyses(result, expected, keys)


def test_a_workers_warning_reaches_the_client(client):
    frame = trials().assign(events1=lambda rows: rows["events1"].mask(rows.index == 3, -1))
    heard = threading.Event()
    client.subscribe_topic("warn", lambda event: b"S3" in event[1]["message"] and heard.set())
    with pytest.warns(mp.MetaWarning, match="S3"):
        lazy(frame).meta.effects("RR").compute(scheduler=client)
    assert heard.wait(30)
