"""The checklist in a terminal. A verdict is printed once, and what is still open is redrawn below it."""

from collections.abc import Sequence
from typing import Final

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from subpenny.certify.cards import passes
from subpenny.certify.result import Case, Result, in_words
from subpenny.certify.trial import Card

_STYLES: Final = {
    "passed": "green",
    "failed": "bold red",
    "not_run": "yellow",
    "running": "cyan",
    "incomplete": "yellow",
}
_NEXT_SHOWN: Final = 3


def print_cards(cards: Sequence[Card]) -> None:
    print("Orders are day limit orders at 10.00, unless a card says otherwise. The call expires 2035-12-21, strike 50.")
    for card in cards:
        picked_by = ", ".join(filter(None, (card.symbol, card.feature and f"--feature {card.feature}")))
        print(f"\n{card.number} {card.title}" + (f" ({picked_by})" if picked_by else ""))
        print(f"  The client    {card.client}\n  The exchange  {card.exchange}\n  Passes if     {passes(card)}")


class Checklist:
    def __init__(self) -> None:
        self._console = Console(highlight=False)
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._printed: set[str] = set()

    def say(self, text: str, style: str = "") -> None:
        self._console.print(Text(text, style), soft_wrap=True)

    def show(self, result: Result) -> None:
        lines = [_line(case) for case in result.cases if case.status not in ("waiting", "running")]
        if result.refusal:
            lines.append(Text(f"Refused a logon: {result.refusal}", "yellow"))
        for line in lines:
            if line.plain not in self._printed:
                self._printed.add(line.plain)
                self._console.print(line, soft_wrap=True)
        if self._console.is_terminal and result.verdict == "running":
            self._live.start()
            self._live.update(_open_cases(result), refresh=True)

    def close(self) -> None:
        self._live.stop()

    def conclude(self, result: Result) -> None:
        self.show(result)
        self.say(f"\n{result.verdict.upper()}: {result.tally} ({result.ended_because})", _STYLES[result.verdict])
        self.say(result.notice, "dim")


def _line(case: Case, detail: str = "") -> Text:
    detail = detail or case.finding
    return Text.assemble(
        (f"{in_words(case.status):<15}", _STYLES.get(case.status, "dim")),
        f"{case.number} {case.symbol:<9}{case.title}",
        f": {detail}" if detail else "",
    )


def _open_cases(result: Result) -> Group:
    running = [_line(case) for case in result.cases if case.status == "running"]
    waiting = [_line(case, case.client) for case in result.cases if case.status == "waiting"]
    state = "logged on" if result.logged_on else "not logged on"
    return Group(*running, *waiting[:_NEXT_SHOWN], Text(f"{result.comp_id} is {state}; {result.tally}", "bold"))
