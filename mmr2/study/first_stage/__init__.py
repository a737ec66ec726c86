"""The first stage of a field trial: from plots and their design to weighted means of the lines."""
