"""The sections on one valued plan: what it does, what that buys, and what it risks."""
