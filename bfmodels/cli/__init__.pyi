from .analysis import analyse as analyse
from .analysis import list_examples as list_examples
from .analysis import run_example as run_example
from .planning import run_plan as run_plan
