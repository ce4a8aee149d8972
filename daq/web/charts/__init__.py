"""A test's chart set: its result as the charts and figures of the pages, made ahead and cached."""
