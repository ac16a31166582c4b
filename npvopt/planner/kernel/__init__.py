"""The planner's compiled code: expected flows, prices, shortest paths and annealing."""
