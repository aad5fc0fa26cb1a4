"""The back end for browsers: one HTML file with the plan of the factorized net, and a script that runs it. Private."""
