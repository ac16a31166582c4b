"""What a plan's value depends on. `run` is the way in."""
