"""What people did and decided, and which specimen was where."""
