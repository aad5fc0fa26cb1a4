"""The distribution of the total utility, where each decision follows its policy.

- `payoffs`: the utilities as whole numbers, with only the values that can occur.
- `grids`: which of them have totals that fill an even grid.
- `adding`: the boxes that add them up in the net.
- `profile`: which boxes to use, and the answer.
"""
