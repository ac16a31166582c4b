"""Laws, pools, plans and systems, as the tables that the kernels read."""
