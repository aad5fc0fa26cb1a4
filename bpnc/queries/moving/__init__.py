"""What happens to an answer as one number of the model moves, and the rest of its row makes way. `sensitivity` asks.

- `entries`: the numbers, and how far each moves.
- `slopes`: what one reverse pass tells of all of them. That is everything for a number that is used once.
- `curves` and `trials`: for a number that is used several times, the values to try, and the net's answers at those.
- `ranges`: which numbers need that, and their ranking.
"""
