from .analysis import analyse as analyse
from .analysis import list_examples as list_examples
from .analysis import number as number
