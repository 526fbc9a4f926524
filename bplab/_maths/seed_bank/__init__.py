"""The seed bank when only plants are counted.

`rosette_means` has Λ, the mean of the rosettes given the past, and the information about its
parameters. `identifiability` says which of them so many years of counts determine.
"""
