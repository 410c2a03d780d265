"""Sentences that go both to the log and to the provenance."""

import logging

log = logging.getLogger(__name__)


class Notes(list[str]):
    """Each sentence is kept and logged once, however many months give rise to it.

    Nothing is logged before ``release``, so that a refused build prints its error alone.
    """

    def __init__(self) -> None:
        self._held: list[tuple[int, str]] | None = []

    def release(self) -> None:
        """Log the sentences so far, and later ones as they come."""
        for level, sentence in self._held or ():
            log.log(level, "%s", sentence)
        self._held = None

    def add(self, sentence: str, level: int = logging.INFO) -> None:
        if sentence not in self:
            self.append(sentence)
            if self._held is None:
                log.log(level, "%s", sentence)
            else:
                self._held.append((level, sentence))

    def warn(self, sentence: str) -> None:
        self.add(sentence, logging.WARNING)


def points(count: int, kind: str = "") -> str:
    """Such as ``1 land point`` or ``1,200 points``."""
    return " ".join(filter(None, [f"{count:,}", kind, "point" if count == 1 else "points"]))
