"""The sections of a report, each made from a part of a result."""
