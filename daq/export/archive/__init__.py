"""One test as a single file that another station can take in."""
