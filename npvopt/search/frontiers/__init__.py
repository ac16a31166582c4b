"""The two frontiers: of regret, and of the level of a limit."""
