from .page.build import Extras as Extras
from .page.build import write_brief as write_brief
from .page.build import write_report as write_report
