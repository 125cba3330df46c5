"""Estimate robust covariances from Zarr to Zarr on dask.distributed.

    python zarr_to_zarr.py SIGNALS.zarr RESULT.zarr [--scheduler ADDRESS]

SIGNALS.zarr has the shape (trials, channels, samples); a small one is made if it does not
exist. Without --scheduler the work runs in two local processes. For a real cluster:

- give the scheduler's address,
- install the same spdopt wheel on every worker,
- put both stores where every worker reaches them, such as a shared disk or s3://, and
- pass backend="avx2" to solve if the machines are different kinds of x86 and results must
  match bit for bit.
"""

import argparse
from pathlib import Path

import dask.array as da
from dask.base import compute
from distributed import Client, LocalCluster

import spdopt


def estimate(source: str, destination: str) -> int:
    """Write the fields of the result, and return how many items are not good."""
    result = spdopt.solve(da.from_zarr(source), problem="student", penalty="ridge")
    writes = [
        da.to_zarr(getattr(result, name), destination, component=name, compute=False)
        for name in ("x", "good", "iterations", "residual")
    ]
    # One call, so that each chunk is solved once for all its fields.
    bad, *_ = compute((~result.good).sum(), *writes, optimize_graph=False)
    return int(bad)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source")
    parser.add_argument("destination")
    parser.add_argument("--scheduler")
    args = parser.parse_args()
    if "://" not in args.source and not Path(args.source).exists():
        noise = da.random.default_rng(1).standard_t(4, (400, 8, 256), chunks=(50, 8, 256))
        noise.to_zarr(args.source)

    cluster = args.scheduler or LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with Client(cluster):
        bad = estimate(args.source, args.destination)
    if args.scheduler is None:
        cluster.close()
    print(f"wrote {args.destination}; {bad} items have no good result")


if __name__ == "__main__":
    main()
