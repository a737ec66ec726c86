"""Tables with a row for each individual or record."""
