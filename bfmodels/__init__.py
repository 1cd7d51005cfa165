"""Bayes factors for lifetime data and for any PyMC model.

>>> import bfmodels as bf
>>> study = bf.InverseWeibullShapes(bf.datasets.floods())
>>> round(bf.compare(study, method="exact").bf("group 1 != group 2", "group 1 = group 2"), 6)
0.311548
"""

import lazy_loader

# The names stand in __init__.pyi, and each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
