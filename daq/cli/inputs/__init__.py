"""Tables of measurements that people give to the commands that need no station."""
