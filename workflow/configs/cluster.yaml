# The campaigns at a size for a cluster.
shard_seconds: 1800
