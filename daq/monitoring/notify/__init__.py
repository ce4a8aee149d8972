"""Telling people: messages through apprise, and a heartbeat for when the station itself dies."""
