"""What the tests of the API, the commands and the console share: option orders, and commands run in process."""

import urllib.error
import urllib.request

from typer.testing import CliRunner

from subpenny.cli import app
from subpenny.errors import SubpennyError
from tests.support.wire import timestamp

BUY, SELL = 1, 2
CALL, CALL_55 = "XYZ301220C00050000", "XYZ301220C00055000"
SERIES = "55=XYZ|167=OPT|200=203012|205=20|201=1|202=50"
MAKER, CUSTOMER = f"{SERIES}|47=M|77=O", f"{SERIES}|47=C|77=O"
HOSTILE = "<img src=x onerror=alert(1)>[red]/?#%"


def trade(buyer, seller, price="10.00", qty=100, tag=""):
    """A resting buy meets a sell in ABC. Gives both fills."""
    buyer.order(f"B{tag}", BUY, qty, price)
    seller.order(f"S{tag}", SELL, qty, price)
    return buyer.expect("39=2"), seller.expect("39=2")


def start_aim(client, price="1.10"):
    """A customer's buy of 10 calls, stopped by the firm. Gives the auction's id."""
    sides = "552=2|54=1|78=1|80=10|11=AGENCY|47=C|77=O|54=2|78=1|80=10|11=CONTRA|47=F|77=O"
    cross = f"548=X1|549=1|550=1|{SERIES}|38=10|40=2|44={price}|60={timestamp()}|{sides}"
    client.ask("s", cross, "150=0")
    return client.expect("150=0")[9370]


def send_spread(client, clordid, side, price):
    """Two of the 50 call against the 55 call."""
    legs = "|".join(
        f"654={number}|600=XYZ|608=OC|611=20301220|612={strike}|623=1|624={number}"
        for number, strike in ((1, 50), (2, 55))
    )
    terms = f"11={clordid}|55=XYZ|167=MLEG|54={side}|38=2|40=2|44={price}|47=F|77=O|60={timestamp()}"
    client.ask("AB", f"{terms}|555=2|{legs}", "150=0")


def spread_trade(venue, client):
    """The spread takes both legs' books, at 2.00 less 0.50. Gives its fill and its legs' fills."""
    maker = venue.log_on("MM")
    maker.order("L1", SELL, 5, "2.00", MAKER)
    maker.order("L2", BUY, 5, "0.50", f"{MAKER}|202=55")
    send_spread(client, "SPREAD", BUY, "1.50")
    venue.advance(200)
    return client.expect("442=3|32=2"), client.expect("442=2"), client.expect("442=2")


def strand_a_position(venue, client):
    """An overfill leaves the router long 50, with no away bid to sell to."""
    venue.quote(None, "10.00")
    venue.http("POST", "/api/venues/TC1/faults", {"overfill": 50})
    client.order("ROUTED", BUY, 100, "10.00")
    client.expect("39=2|375=TC1")


def send(venue, method, path, data, **headers):
    """The status and the text of the reply to a body of any bytes."""
    request = urllib.request.Request(venue.url + path, data, headers, method=method)
    try:
        reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30)
    except urllib.error.HTTPError as error:
        reply = error
    with reply:
        return reply.status, reply.read().decode()


def run(venue, *args):
    """What a command prints, or the error with which it ends."""
    result = CliRunner().invoke(app, [*map(str, args), "--url", venue.url])
    if isinstance(result.exception, SubpennyError):
        return f"error: {result.exception}"
    assert result.exit_code == 0, (result.output, result.exception)
    return result.output
