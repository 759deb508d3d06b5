"""What the config's `checks` made of a command's results."""

from dataclasses import dataclass

from asse_cli.logs import logger

log = logger(__name__)


@dataclass(frozen=True)
class Verdict:
    problems: list[str]  # why the results are not to be trusted
    risks_above_limits: list[str]  # by `checks.max_risk`

    @property
    def trusted(self) -> bool:
        return not self.problems

    def log(self) -> None:
        """For the run's log. The caller has the verdict itself, and shows it where it will be seen: last."""
        for line in (*self.problems, *self.risks_above_limits):
            log.debug("%s", line)
