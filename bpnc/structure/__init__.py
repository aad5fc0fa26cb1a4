"""Choosing arcs from rows of states. It knows nothing of nets or of names. Private.

A variable is its position, and a set of variables is an integer with a bit for each. A graph is a list with the set of
each variable's parents.
"""
