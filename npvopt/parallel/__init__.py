"""Where long work runs, on threads or a cluster, and how it is saved on the way."""
