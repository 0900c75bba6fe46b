"""Time controls, and how to spend the time they give. No I/O, and no reading of any real clock."""
