"""The plans that a search may propose: their decision variables, their constraints and their vectors."""
