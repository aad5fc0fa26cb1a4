"""Orders of elimination, on plain graphs and trees. It knows nothing of nets. Private."""
