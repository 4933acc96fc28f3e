"""The blotter, the ticket, and the operator's cancel, bust and correction."""

from subpenny_gateway.orders import views
from tests.support.operator import BUY, CALL, SELL, spread_trade, trade

TICKET = {"side": "buy", "qty": 100, "symbol": "ABC", "price": "10.00"}


def clordids(venue, query=""):
    return [order["clordid"] for order in venue.http("GET", f"/api/orders?{query}")["orders"]]


def test_orders_are_listed_newest_first_and_filtered(venue):
    a, b = venue.log_on("A"), venue.log_on("B")
    trade(a, b)
    a.order("LIVE", BUY, 100, "9.00", "55=PSX")
    with_junk = "55=NONE|38=" + "9" * 30
    b.order("JUNK", BUY, 1, "9.00", with_junk, "150=8")
    assert clordids(venue) == ["JUNK", "LIVE", "S", "B"]
    assert clordids(venue, "limit=1") == ["JUNK"]
    assert clordids(venue, "session=A") == ["LIVE", "B"]
    assert clordids(venue, "symbol=abc") == ["S", "B"]
    assert clordids(venue, "live=true") == ["LIVE"]
    assert clordids(venue, "clordid=S") == ["S"]
    assert clordids(venue, "session=NOBODY") == []


def test_a_search_is_bounded_but_a_quiet_sessions_orders_are_not_buried(venue, monkeypatch):
    monkeypatch.setattr(views, "MOST_EXAMINED", 5)
    quiet, busy = venue.log_on("QUIET"), venue.log_on("BUSY")
    order_id = quiet.order("OLD", BUY, 100, "9.00", "55=PSX")[37]
    for number in range(12):
        busy.order(number, BUY, 100, "9.00")
    assert clordids(venue, "limit=4") == clordids(venue, "limit=4&live=true") == ["11", "10", "9", "8"]
    assert clordids(venue, "symbol=PSX") == []
    assert clordids(venue, "session=QUIET") == clordids(venue, "clordid=OLD") == ["OLD"]
    assert venue.http("GET", f"/api/orders/{order_id}")["clordid"] == "OLD"


def test_simulated_traders_can_be_left_out(venue):
    def quote():
        with venue.server.runtime.turn() as exchange:
            exchange.submit("MAKER", "D", {11: "SIM", 55: "ABC", 54: 1, 38: 100, 40: 2, 44: "9.00"}.items())

    venue.loop.call_soon_threadsafe(quote)
    venue.http("POST", "/api/orders", TICKET | {"clordid": "MINE"})
    assert clordids(venue) == ["MINE", "SIM"]
    assert clordids(venue, "simulated=false") == ["MINE"]


def test_a_ticket_trades_with_a_fix_client(venue):
    seller = venue.log_on()
    seller.order("S", SELL, 60, "9.99")
    order = venue.http("POST", "/api/orders", TICKET)
    seller.expect("32=60|31=9.99")
    assert order.items() > {"status": "partially_filled", "leaves": 40, "average_price": "9.99"}.items()


def test_a_ticket_takes_tags_series_and_complex_instruments(venue):
    venue.http("POST", "/api/orders", TICKET | {"qty": 900, "tags": {"111": "200"}})
    assert venue.book() == ([("10.00", 200)], [])
    spread_trade(venue, venue.log_on())
    assert venue.http("POST", "/api/orders", {"side": "buy", "qty": 1, "symbol": CALL})["average_price"] == "2.00"
    credit = venue.http("POST", "/api/orders", {"side": "sell", "qty": 1, "symbol": "XYZ-C1", "price": "4.00"})
    assert (credit["symbol"], credit["status"]) == ("XYZ-C1", "new")


def test_a_bad_ticket_is_told_why(venue):
    venue.http("POST", "/api/orders", TICKET | {"clordid": "TAKEN"})
    for change, reason in [
        ({"price": "10.001"}, "off tick"),
        ({"symbol": "NONE"}, "unknown symbol NONE"),
        ({"qty": 0}, "OrderQty (38) is 0"),
        ({"clordid": "TAKEN"}, "belongs to a live order"),
    ]:
        order = venue.http("POST", "/api/orders", TICKET | change)
        assert (order["status"], reason in order["reason"]) == ("rejected", True), order
    for change, detail in [
        ({"side": "hold"}, "side: "),
        ({"price": "1e999999"}, "price: "),
        ({"symbol": ""}, "55"),
        ({"tags": {"x": "1"}}, "tags.x"),
        ({"tags": {"110": "many"}}, "110"),
        ({"tags": {"58": "a\x0138=5"}}, "printable ASCII"),
        ({"tags": {"35": "F"}}, "35"),
        ({"clordid": "TAKEN", "tags": {"97": "Y"}}, "97"),
    ]:
        assert detail in venue.http("POST", "/api/orders", TICKET | change, 422)["detail"]
    assert venue.book() == ([("10.00", 100)], [])


def test_the_operator_cancels_a_live_order_once(venue):
    client = venue.log_on()
    cancel = f"/api/orders/{client.order('1', BUY, 100, '9.00')[37]}/cancel"
    assert venue.http("POST", cancel)["status"] == "canceled"
    client.expect("11=1|39=4|58=A: cancelled by the exchange")
    assert "already canceled" in venue.http("POST", cancel, None, 409)["detail"]
    venue.http("POST", "/api/orders/O99/cancel", None, 404)


def test_a_trade_is_corrected_then_busted_and_the_tape_says_so(venue):
    a, b = venue.log_on("A"), venue.log_on("B")
    bought, sold = trade(a, b)
    (listed,) = venue.http("GET", "/api/trades?symbol=ABC")["trades"]
    assert {side["exec_id"] for side in listed["sides"]} == {bought[17], sold[17]}
    cursor = venue.http("GET", "/api/tape/ABC")["cursor"]

    def printed():
        (only,) = venue.http("GET", f"/api/tape/ABC?cursor={cursor}")["prints"]
        return only["price"], only["amended"]

    assert venue.http("POST", f"/api/trades/{listed['trade_id']}/correct", {"price": "10.02"})["price"] == "10.02"
    correction = a.expect(f"20=2|19={bought[17]}|31=10.02|6=10.02")
    b.expect("20=2")
    assert printed() == ("10.02", "corrected")
    assert venue.http("GET", f"/api/trades/{correction[17]}")["trade_id"] == listed["trade_id"]

    venue.http("POST", f"/api/trades/{sold[17]}/bust")
    a.expect("20=1|14=0")
    b.expect("20=1|14=0")
    assert printed()[1] == "busted"
    assert venue.http("GET", "/api/trades") == {"trades": []}
    assert "no trade" in venue.http("POST", f"/api/trades/{sold[17]}/bust", None, 404)["detail"]


def test_an_exec_id_finds_its_own_trade_in_a_sweep(venue):
    a, b = venue.log_on("A"), venue.log_on("B")
    prices = ("10.00", "10.01", "10.02")
    for price in prices:
        b.order(price, SELL, 100, price)
    ack = a.order("SWEEP", BUY, 300, "10.02")
    assert tuple(venue.http("GET", f"/api/trades/{a.read()[17]}")["price"] for _ in prices) == prices
    venue.http("GET", f"/api/trades/{ack[17]}", None, 404)


def test_a_complex_trade_is_busted_whole_and_never_corrected(venue):
    client = venue.log_on()
    _, leg, _ = spread_trade(venue, client)
    (printed,) = venue.http("GET", f"/api/tape/{CALL}")["prints"]
    assert printed["complex"]
    refused = venue.http("POST", f"/api/trades/{printed['trade_id']}/correct", {"price": "1.00"}, 409)
    assert "busted but not corrected" in refused["detail"]
    busted = venue.http("POST", f"/api/trades/{leg[17]}/bust")
    assert (busted["symbol"], busted["price"], len(busted["sides"])) == ("XYZ-C1", "1.50", 3)
    client.expect("11=SPREAD|20=1|14=0")
    assert venue.http("GET", f"/api/tape/{CALL}")["prints"][0]["amended"] == "busted"
