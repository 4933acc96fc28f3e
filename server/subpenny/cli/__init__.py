"""The `subpenny` command. Each command imports what it needs when it runs, so that all of them start quickly."""

import sys

import typer

from subpenny.cli import certify, dictionary, explain, faults, operate, order, replay, scenario, serve
from subpenny.errors import SubpennyError

app = typer.Typer(
    help="A US equities and options test exchange that speaks Cboe-style FIX.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(serve.serve)
app.command()(order.order)
app.command()(explain.explain)
app.command()(replay.replay)
app.command()(dictionary.dictionary)
for group in (certify, scenario, operate, faults):
    group.register(app)


def main() -> None:
    try:
        app()
    except SubpennyError as error:
        sys.exit(f"subpenny: {error}")
