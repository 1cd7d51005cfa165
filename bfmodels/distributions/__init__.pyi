from . import censoring as censoring
from . import exponential as exponential
from . import freund as freund
from . import inverted_exponential as inverted_exponential
from . import weibull as weibull
from .observed import lifetime_data as lifetime_data
from .ordered import in_order as in_order
from .sinh import SinhTransform as SinhTransform
