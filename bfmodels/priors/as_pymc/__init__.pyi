from .building import build as build
from .building import check as check
from .building import describe as describe
from .density import density_of as density_of
from .density import reaches_below_zero as reaches_below_zero
from .variables import confined as confined
from .variables import copies as copies
