"""The one pool of workers, which samples and estimates, on this machine or on a cluster.

A *runner* is a process that keeps one compiled decoder. A *shard* is a few seconds of sampling one
job on one runner, and an *order* asks for a shard or a descent. `collection.py` hands out orders.
`local.py` and `../cluster/` differ only in how these reach the runners, which run `serving.py`.
"""
