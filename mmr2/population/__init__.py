"""How are the individuals related? K, P and Q as results of their own."""
