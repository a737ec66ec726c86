"""Tables of polygenic scores."""
