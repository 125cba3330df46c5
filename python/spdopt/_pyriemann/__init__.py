"""`spdopt.accelerate`, which sends pyRiemann's calls to the engine. This imports only `_core`.

patches  exchanges the code of pyRiemann's functions, and restores it
probe    checks that a function of an unknown release is the one that its route stands for
routes   each function as a call of the engine; one more to accelerate goes here
workers  reaches joblib's processes
"""
