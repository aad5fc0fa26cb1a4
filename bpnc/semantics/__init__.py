"""What a net denotes: the plan of a factorized net, and the reference methods. Private."""
