"""From a study to its best plans."""
