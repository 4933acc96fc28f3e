"""`subpenny explain`."""

from typing import Annotated

import typer

from subpenny.cli.api import DEFAULT_URL, Url, call, path


def explain(
    clordid: Annotated[str, typer.Argument(help="Any ClOrdID that the order has had.")],
    session: Annotated[str | None, typer.Option(help="Whose order, if several sessions used the id.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Tell an order's story: each step, the rule behind it and the NBBO at the time."""
    from subpenny_gateway.codec.decoding import printable

    story = call(url, "GET", path("explain", clordid, session=session))
    lines = [f"{story['order']}  (ClOrdID {story['clordid']}, order {story['order_id']}, session {story['session']})"]
    if story["instructions"]:
        lines.append(", ".join(story["instructions"]))
    for step in story["steps"]:
        nbbo = f"{step['nbb'] or '-'} x {step['nbo'] or '-'}"
        lines.append(f"{step['time'][11:-1]}  NBBO {nbbo:<17} {step['text']}")
    print("\n".join(map(printable, lines)))
