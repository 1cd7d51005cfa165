from .page.build import Extras as Extras
from .page.build import write_report as write_report
