"""Where block work runs: threads or a cluster, within memory, and resumably."""
