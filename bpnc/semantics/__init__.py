"""Probabilistic coherence spaces: a factorized net becomes a plan, and the plan runs on NumPy. Private."""
