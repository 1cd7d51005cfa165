"""Large models, as a few hyperparameters and a latent field that is nearly normal given them.

`structure` reads a model so. `fitting/` fits a normal to the field at any hyperparameters, and from
that normal `inner` integrates the field without bias. `peaks`, `modes` and `tails` map the
hyperparameters' posterior, `proposal` fits a distribution to it, and `outer` averages over that,
with the help of `controls`. `annealed` instead anneals all the parameters from the same fit.
"""
