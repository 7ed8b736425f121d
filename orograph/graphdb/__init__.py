"""The graph's schema, networks as tables, and the two databases that keep them."""
