"""Studies, plans and lifetime laws: validated and immutable."""
