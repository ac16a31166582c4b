"""Files as bytes, text, TOML and JSON."""
