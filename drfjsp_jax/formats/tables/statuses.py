"""The state of a row's work: to be planned, done, or to be left out."""

from collections.abc import Mapping, Sequence

from drfjsp_jax.formats.tables.cells import Cell, Row, flag_in, rough_number, yes_or_no
from drfjsp_jax.formats.tables.findings import Findings
from drfjsp_jax.formats.tables.headings import squeezed
from drfjsp_jax.shop.errors import InputError, shown

OPEN, RUNNING, DONE, LEAVE_OUT, HOLD = "open", "running", "done", "leave out", "hold"
PARTLY_DONE = "partly done"
# "Confirmed" is missing on purpose: some systems mean done by it, and others released.
_WORDS = {
    OPEN: "open ready new planned pending waiting released rel notstarted todo scheduled active "
    "queued firm approved submitted created waitingforcomponents waitingforanotherwo partlydone",
    RUNNING: "running inprogress progress inprocess started wip workinprogress",
    DONE: "done finished complete completed closed shipped delivered",
    LEAVE_OUT: "cancelled canceled cancel deleted void obsolete inactive leaveout",
    HOLD: "hold onhold",
}
MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
NOT_TO_PLAN = {word for word, meaning in MEANINGS.items() if meaning in (DONE, LEAVE_OUT, HOLD)}


class Statuses:
    def __init__(self, told: Mapping[str, str], findings: Findings) -> None:
        self.findings, self._meanings = findings, dict(MEANINGS)
        for word, meaning in told.items():
            if squeezed(meaning) not in map(squeezed, _WORDS):
                raise InputError(
                    f"the status {shown(word)}: expected 'open', 'done', 'hold' or 'leave out' as "
                    f"its meaning, not {shown(meaning)}"
                )
            self._meanings[squeezed(word)] = MEANINGS[squeezed(meaning)]

    def meaning(self, cell: Cell) -> str:
        if cell.value == "":
            return OPEN
        if (meaning := self._meanings.get(squeezed(cell.text))) is None:
            self.findings.refuse(
                cell.place,
                f"the status {shown(cell.text)} is unknown. Say what it means with "
                f'--status "{cell.text}=MEANING", where MEANING is open, done, hold or leave out',
                essential=False,
            )
            return OPEN
        self.findings.statuses[cell.text] = meaning
        return meaning

    def is_hold(self, cell: Cell) -> bool:
        """Read a cell of the column of holds. Words other than a yes or a no are a reason."""
        flag = flag_in(cell.text)
        if flag is None and rough_number(cell.value) is not None:
            raise ValueError(f"expected yes, no or a reason for the hold, not {cell.text}")
        return self._meanings.get(squeezed(cell.text), HOLD) == HOLD if flag is None else flag

    def of_rows(self, rows: list[Row]) -> list[str]:
        """Return each row's meaning, by its status and its flags of being active or done."""
        words = {row["status"].text for row in rows if "status" in row}
        if len(words) == 1 and squeezed(word := words.pop()) not in self._meanings:
            self._meanings[squeezed(word)] = OPEN  # all rows cannot be done, or left out
        meanings = []
        for row in rows:
            meaning = self.meaning(row["status"]) if "status" in row else OPEN
            for role, bad, outcome in (("is_done", True, DONE), ("active", False, LEAVE_OUT)):
                if (cell := row.get(role)) and cell.value != "":
                    with self.findings.at(cell, essential=False):
                        meaning = outcome if yes_or_no(cell) == bad else meaning
            meanings.append(meaning)
        return meanings

    def settled(self, rows: list[Row]) -> list[tuple[Row, str]]:
        """Each row with its meaning. One that goes on from the row above gets that row's names."""
        settled: list[tuple[Row, str]] = []
        roles = [r for r in ("status", "is_done", "active") if rows and r in rows[0]]
        if not roles:
            return [(row, OPEN) for row in rows]
        below = [row for row in rows if row["job"].value == ""]
        of_jobs = not any(row[role].value != "" for row in below for role in roles)
        for row, meaning in zip(rows, self.of_rows(rows), strict=True):
            goes_on = settled and row["job"].value == ""
            settled.append(
                self._continued(row, meaning, settled[-1], roles, of_jobs)
                if goes_on
                else (row, meaning)
            )
        return settled

    def _continued(
        self, row: Row, meaning: str, previous: tuple[Row, str], roles: Sequence[str], of_jobs: bool
    ) -> tuple[Row, str]:
        """``of_jobs`` says that only each job's first row has cells of these ``roles``."""
        above, earlier = previous
        same_step = "step" in row and row["step"].value == ""
        if of_jobs and earlier == DONE and not same_step:
            cause = "the row above is done, which may hold for its step or its whole job"
            self.findings.refuse(
                row[roles[0]].place, f"{cause}; fill in this cell", essential=False
            )
        if (same_step or of_jobs) and all(row[role].value == "" for role in roles):
            meaning = earlier
        names = ("job", "step") if same_step else ("job",)
        return row | {role: row[role]._replace(value=above[role].value) for role in names}, meaning


def holds_flags(texts: list[str]) -> bool:
    """Whether they say yes and no in words."""
    said = [text for text in texts if text]
    return all(flag_in(text) is not None for text in said) and not all(map(str.isdecimal, said))
