"""Deciding that a person must be told, and telling them."""
