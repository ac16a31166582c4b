"""Studies, tables and run folders, in and out."""
