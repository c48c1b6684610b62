"""Carries the pool's orders to runners on a Dask cluster: one for each thread of each worker.

`runner.py` runs on the workers, and the rest in the client.
"""
