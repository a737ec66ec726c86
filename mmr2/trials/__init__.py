"""``trial``: the lines' values, variances and heritability in a field trial."""
