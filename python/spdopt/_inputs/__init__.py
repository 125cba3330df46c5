"""Inputs that are more than a plain NumPy array. This imports only `_core`.

containers  the way in: orients, aligns and stacks the operands, and runs the request
nesting     lists, tuples and dicts of containers
frames      one container of pandas, polars or xarray; a new kind of container goes here
labelled    an array with its axes' labels, and matching by them
times       the order of the samples' dates
tensors     diffusion tensors as six components
lazy        Dask arrays; only this module imports Dask, so it is imported when first needed
ragged      items of unequal lengths, which run one by one
"""
