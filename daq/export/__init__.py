"""Taking readings and results out of a station. docs/export.md describes the files."""
