"""A normal for the latent field, at any value of the hyperparameters.

`split` tells the two apart, and `sparsity` orders the `field` for `cholesky`. `laplace` fits the
normal at the field's peak, and `moments` by quadrature over its independent `groups`.
"""
