"""A test's sheet: its result as the charts and figures of the pages, made ahead and cached."""
