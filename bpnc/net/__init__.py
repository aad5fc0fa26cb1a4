"""The calculus: formulas, nets, correctness, the Bayesian conditions and derivations. Private."""
