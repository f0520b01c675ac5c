"""Runs the wizard with a person and a board: going back, objections, and resuming.

The wizard depends on nothing but the answers, so each of those is a new run that replays some.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from spwm.spec.boards import Board
from spwm.spec.errors import InputError
from spwm.spec.files import decode_text, read_bytes, write_whole

from .designs import Probe
from .questions import Objection, Question
from .settings import Settings
from .wizard import identify

Answer = tuple[str, str]  # a digest of the question, and the line

_BACK = re.compile(r"(?:b|back|go back)(?:(?: to)? ([1-9][0-9]{0,5}))?", re.IGNORECASE)
_FORMAT = "spwm identify 1"


class Bench(Protocol):
    """A board with the panel on it."""

    def load(self, probe: Probe) -> None:
        """Builds the probe's design and starts it, dark."""

    def show(self, probe: Probe) -> None:
        """Shows the frame of a probe whose design is loaded."""


class Person(Protocol):
    def answer(self, number: int, question: Question) -> str: ...

    def tell(self, text: str) -> None: ...


class _Back(Exception):
    pass


class Interview:
    """`answers` are those of an earlier run. `keep` gets them all whenever they change.

    `given` has settings for every design, and for the panel file.
    """

    def __init__(
        self,
        board: Board,
        bench: Bench,
        person: Person,
        answers: list[Answer] | None = None,
        keep: Callable[[list[Answer]], None] = lambda answers: None,
        given: Settings | None = None,
    ) -> None:
        self._board, self._bench, self._person, self._keep = board, bench, person, keep
        self._given = given or {}
        self.answers = list(answers or [])
        self.questions = self.builds = 0
        self._used = 0  # answers, in this run of the wizard
        self._loaded: str | None = None

    def run(self) -> str:
        """The text of the panel file."""
        while True:
            self._used = 0
            try:
                return identify(self._ask, self._board, self._given)
            except Objection as objection:
                self._person.tell(f"{objection.cause[0].upper()}{objection.cause[1:]}.")
                self._person.tell(f"Fix: {objection.fix}")
            except _Back:
                if not self._used:
                    self._person.tell("This is the first question.")
            del self.answers[max(self._used - 1, 0) :]
            self._keep(self.answers)

    def _ask(self, question: Question) -> str:
        digest = _digest(question)
        if self._used < len(self.answers) and self.answers[self._used][0] != digest:
            self._person.tell("From here on, the saved answers were to other questions.")
            del self.answers[self._used :]
        if self._used == len(self.answers):
            self._put_on_show(question)
            self.questions += 1
            line = " ".join(self._person.answer(self._used + 1, question).split())
            if back := _BACK.fullmatch(line):
                self._used = min(int(back[1] or self._used), self._used + 1)
                raise _Back
            self.answers.append((digest, line))
            self._keep(self.answers)
        self._used += 1
        return self.answers[self._used - 1][1]

    def _put_on_show(self, question: Question) -> None:
        if probe := question.probe:
            if probe.source != self._loaded:
                self._bench.load(probe)
                self._loaded = probe.source
                self.builds += 1
            self._bench.show(probe)


def save_answers(path: Path, answers: list[Answer]) -> None:
    write_whole(path, json.dumps({"format": _FORMAT, "answers": answers}, indent=1) + "\n")


def load_answers(path: Path) -> list[Answer]:
    text = decode_text(read_bytes(path, 1 << 20))
    try:
        match json.loads(text):
            case {"format": name, "answers": list(saved)} if name == _FORMAT and all(
                isinstance(pair, list) and [type(part) for part in pair] == [str, str]
                for pair in saved
            ):
                return [(digest, line) for digest, line in saved]
    except (ValueError, RecursionError):
        pass
    raise InputError(
        f"{path} does not hold the answers of `spwm identify`",
        "add --restart to replace it, or choose another --out.",
    )


def _digest(question: Question) -> str:
    digest = hashlib.blake2s(digest_size=6)
    digest.update(repr([question.topic, *(each.caption for each in question.options)]).encode())
    if probe := question.probe:
        digest.update(probe.source.encode() + probe.frame.tobytes())
    return digest.hexdigest()
