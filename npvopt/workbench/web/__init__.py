"""The workbench in a browser: a server on this computer alone, and its page."""
