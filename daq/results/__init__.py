"""Force, climate, strains, fits and tables. Importing this package loads nothing."""
