"""What any of our processes needs of the operating system: its limits, and signals."""
