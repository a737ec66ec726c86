"""The ways in which an input's individuals could be named. The study chooses among them."""
