"""The mixed model from products with K alone, for many individuals. See docs/large-studies.md."""
