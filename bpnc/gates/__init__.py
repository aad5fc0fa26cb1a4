"""Gates and formulas as operations whose inputs may be taken in any order, and the best order to take them in. Private.

`expand` takes definitions apart into such operations, `logic` rewrites the ands and ors among them, and `brackets`
makes small boxes of them again.
"""
