"""Large models, as a few hubs and a block of latent values that is nearly normal given them.

`hubs` makes that split, `sparsity` finds the block's structure, and `laplace` fits a normal to it
at any value of the hubs. `inner` integrates the block from that normal, with no bias. `peaks` and
`rivals` look for modes, and `arms` for long tails. `proposal` fits a distribution to the hubs, and
`nested` averages over it, with the help of `controls`.
"""
