"""Every family's subcommands, by name."""

from collections.abc import Callable

from bfmodels.catalogue.causes import commands as causes
from bfmodels.catalogue.cox import commands as cox
from bfmodels.catalogue.groups import commands as groups
from bfmodels.catalogue.job import Job
from bfmodels.catalogue.loads import commands as loads
from bfmodels.catalogue.regressions import commands as regressions
from bfmodels.catalogue.repairs import commands as repairs
from bfmodels.catalogue.samples import commands as samples
from bfmodels.catalogue.targets import commands as targets

COMMANDS: dict[str, Callable[..., Job]] = {
    **groups.COMMANDS,
    **samples.COMMANDS,
    **regressions.COMMANDS,
    **cox.COMMANDS,
    **targets.COMMANDS,
    **causes.COMMANDS,
    **repairs.COMMANDS,
    **loads.COMMANDS,
}
