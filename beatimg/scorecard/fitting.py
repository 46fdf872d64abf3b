"""Fitting a model's decoder to the scorecard of the development patients."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from beatimg.classifier.model import Model
from beatimg.databases.card import Card
from beatimg.decoding.decode import decode
from beatimg.decoding.evidence import Evidence
from beatimg.decoding.settings import DecoderSettings
from beatimg.scorecard.cases import Calls, Tallies
from beatimg.scorecard.lines import LINES
from beatimg.scorecard.scoring import DEVELOPMENT, added_up, cases_of, result_of


@dataclass(frozen=True, eq=False)
class Development:
    """The evidence of each case, so that the networks run only once. None stands for a refusal."""

    cases: list[tuple[Callable[..., Tallies], Evidence | None]]

    @classmethod
    def of(cls, model: Model, records: Sequence[tuple[Card, str]]) -> "Development":
        cases = []
        for case in cases_of(records, DEVELOPMENT):
            if case.fitted:
                result = result_of(case.trials[0], model)
                cases.append((case.tally, None if result is None else result._evidence))
        return cls(cases)

    def lines(self, settings: DecoderSettings) -> dict[str, list[float]]:
        def calls(evidence: Evidence | None) -> Calls:
            if evidence is None:
                return Calls()
            decoded = decode(evidence, settings)
            return Calls(decoded.samples, decoded.labels, decoded.episodes)

        return added_up(tally(calls(evidence)) for tally, evidence in self.cases)

    def score(self, settings: DecoderSettings) -> float:
        """The weighted sum of the lines."""
        lines = self.lines(settings)
        return sum(x.weight * lines[x.key][0] / lines[x.key][1] for x in LINES if lines[x.key][1])
