from . import datasets as datasets
from . import simulate as simulate
