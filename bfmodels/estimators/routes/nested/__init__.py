"""Large models, as a few hyperparameters and a latent field that is nearly normal given them.

`split` tells the two apart, `sparsity` orders the `field`, and `laplace` fits a normal to it at any
hyperparameters. From that normal `inner` integrates the field without bias, by `annealing` or by
`groups`. `peaks`, `modes` and `tails` map the hyperparameters' posterior, `proposal` fits a
distribution to it, and `outer` averages over that, with the help of `controls`.
"""
