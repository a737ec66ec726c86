"""The commands, by the question that they answer."""
