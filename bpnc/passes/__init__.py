"""The passes. Each takes a net and returns a net, and leaves its argument alone. Private."""
