"""Getting readings in: scans, imports and the loading assistant."""
