"""Factors and their contractions. It knows nothing of nets. Private."""
