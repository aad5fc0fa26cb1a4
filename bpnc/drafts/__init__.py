"""A network while it is being read or built, and the one place that checks tables. Private."""
