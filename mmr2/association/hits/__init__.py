"""What hits and other markers explain."""
