from . import plots as plots
from .page import write_report as write_report
