"""A station's results and records as tables, for commands, files, Python and PostgreSQL."""
