"""Models as analysts write them, listed before any was run: how many are answered, and rightly?"""

from validation.findings import Effort, Findings


def run(effort: Effort) -> Findings:
    from validation.census import verdicts  # late, as two modules here are also run as scripts

    return verdicts.run(effort)
