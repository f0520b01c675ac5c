"""Reading a part's marking as people copy it from a package or a listing."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")

_LONGEST = 200  # characters that are read
_MAKERS = r"MACROBLOCK|CHIPONE|FUMAN|FINE ?MADE|SUN ?MOON|DEPUW"
# Words that would pass for a maker's letters or a version's.
_FILLER = (
    r"\b(S ?PWM|PWM|[A-Z]{0,2}SOP ?(\d\d)?|QFN ?(\d\d)?|SMD|ICS?|CHIPS?|LEDS?|RGB|ROWS?|TYPE|WITH"
    r"|AND|OR|FOR|BY|THE|\d+ ?HZ|\d+X\d+)\b"
)
_LOGIC = r"\b(?:[A-Z]{1,2} ?)?(?:74 ?[A-Z]{0,4}|HCT?|LS) ?(?=138|245|595)"  # as in SN74HCT138
_PART = re.compile(r"\b(?:([A-Z]{1,4}) ?)?(\d{3,5})(?!\d)([A-Z]\w*| [A-Z]{1,3}\b(?! \d{4}))?")
_WHOLE = re.compile(r"([A-Z]*)(\d+)([A-Z].*)?")


class Part(NamedTuple):
    """ICND1065L is ("ICN", "1065", "L"). The suffix holds the version and the package."""

    maker: str
    number: str
    suffix: str


class Markings(Generic[T]):
    """Answers by marking. Each stands also for its marking with a longer suffix."""

    def __init__(self, answers: Mapping[str, T]) -> None:
        self._entries = [(run_together(name), answer) for name, answer in answers.items()]

    def answer(self, part: Part) -> T | None:
        """The answer with the longest suffix that fits. Digits alone must be one maker's."""
        found = {
            (known.maker, len(known.suffix)): answer
            for known, answer in self._entries
            if known.number == part.number
            and part.maker in ("", known.maker)
            and part.suffix.startswith(known.suffix)
        }
        makers = {maker for maker, _ in found}
        if part.maker not in makers and len(makers) != 1:
            return None
        return found[max(key for key in found if len(makers) == 1 or key[0] == part.maker)]


def parts_in(text: str) -> Iterator[Part]:
    """Whatever looks like a marking. Among other numbers, bare digits may be a date or a size."""
    spaced = _spaced(text)
    spaced = re.sub(_FILLER, "|", re.sub(_MAKERS, " ", spaced))
    matches = _PART.findall(spaced)
    for maker, number, suffix in matches:
        if maker or len(matches) == 1:
            yield _part(maker, number, suffix.strip())


def run_together(text: str) -> Part:
    """The text as one marking, whatever its spaces and punctuation. It has no number if none."""
    match = _WHOLE.fullmatch(_spaced(text).replace(" ", ""))
    return _part(*match.groups("")) if match else Part("", "", "")


def _spaced(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.strip()[:_LONGEST]).upper()
    return re.sub(_LOGIC, "HC", re.sub(r"[^A-Z0-9]+", " ", text))


def _part(maker: str, number: str, suffix: str) -> Part:
    return Part("ICN" if maker == "ICND" else maker, number, suffix)  # Chipone prints both
