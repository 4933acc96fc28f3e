"""Books, the tape, auctions, trading status, the router and the day."""

from subpenny.admin import tape
from tests.support.operator import BUY, CALL, CALL_55, MAKER, SELL, spread_trade, start_aim, strand_a_position, trade
from tests.support.venues import MANUAL


def test_a_book_shows_displayed_depth_best_first(venue):
    client = venue.log_on()
    client.order("1", BUY, 100, "9.99")
    client.order("2", BUY, 900, "10.00", "111=200")
    client.order("3", BUY, 300, "10.01", "9479=I")
    book = venue.http("GET", "/api/books/abc")
    assert (book["bids"], book["asks"]) == ([{"price": "10.00", "size": 200}, {"price": "9.99", "size": 100}], [])
    assert venue.http("GET", "/api/books/ABC?depth=1")["bids"] == book["bids"][:1]


def test_books_are_found_by_the_start_of_their_symbol(venue):
    spread_trade(venue, venue.log_on())

    def symbols(query):
        return [book["symbol"] for book in venue.http("GET", f"/api/books?{query}")["books"]]

    assert symbols("") == ["ABC", "PSX", CALL, CALL_55, "XYZ-C1"]
    assert symbols("limit=3") == ["ABC", "PSX", CALL]
    assert symbols("search=p") == ["PSX"]
    assert symbols("search=XYZ301220C00055") == [CALL_55]


def test_bad_input_is_refused_with_its_cause(venue):
    quote = "/api/venues/TC1/quotes/ABC"
    for method, path, body, status, cause in [
        ("GET", "/api/books/NONE", None, 404, "unknown symbol NONE"),
        ("GET", "/api/books/XYZ", None, 404, "name a series"),
        ("GET", "/api/books/XYZ-C9", None, 404, "XYZ-C9"),
        ("GET", "/api/tape/NONE", None, 404, "unknown symbol NONE"),
        ("PUT", "/api/venues/NONE/quotes/ABC", {}, 404, "the config lists TC1"),
        ("PUT", "/api/venues/TC1/quotes/XYZ-C1", {}, 422, "not a series"),
        ("PUT", quote, {"bid": "10"}, 422, "bid needs bid_size"),
        ("PUT", quote, {"bid": "10.00001", "bid_size": 1}, 422, "bid: "),
        ("PUT", quote, {"bid": "NaN", "bid_size": 1}, 422, "bid: "),
        ("PUT", quote, {"offer": "10"}, 422, "offer: "),
        ("POST", "/api/venues/TC1/faults", {"overfill": -1}, 422, "overfill: "),
        ("POST", "/api/symbols/NONE/halt", None, 404, "unknown stock or option class"),
        ("PUT", "/api/symbols/ABC/bands", {"lower": "11", "upper": "10"}, 422, "lower band is above"),
        ("PUT", "/api/symbols/XYZ/bands", {}, 404, "unknown stock XYZ"),
        ("POST", "/api/clock", {"advance_ms": -1}, 422, "advance_ms: "),
        ("POST", "/api/engines/ABC/stall", {}, 422, "ms: "),
        ("POST", "/api/router/ABC/liquidate", None, 409, "no position in ABC"),
        ("GET", "/api/router/report?date=2001-01-01", None, 404, "2001-01-01"),
        ("GET", "/api/orders?limit=0", None, 422, "limit: "),
    ]:
        assert cause in venue.http(method, path, body, status)["detail"], path


def test_the_wall_clock_cannot_be_moved(start):
    assert "manual" in start().http("POST", "/api/clock", {"advance_ms": 1}, 409)["detail"]


def test_a_halt_rejects_orders_until_it_is_lifted(venue):
    client = venue.log_on()
    venue.http("POST", "/api/symbols/XYZ/halt")
    client.order("1", BUY, 1, "1.00", MAKER, "150=8")
    venue.http("POST", "/api/symbols/XYZ/resume")
    client.order("2", BUY, 1, "1.00", MAKER)


def test_the_tape_follows_its_cursor_and_says_when_it_cannot(venue):
    a, b = venue.log_on("A"), venue.log_on("B")

    def read(query):
        reply = venue.http("GET", f"/api/tape/ABC?{query}")
        return [each["price"] for each in reply["prints"]], reply["follows"]

    trade(a, b, "10.00")
    cursor = venue.http("GET", "/api/tape/ABC")["cursor"]
    assert read(f"cursor={cursor}") == ([], True)
    trade(a, b, "10.01")
    trade(a, b, "10.02")
    assert read(f"cursor={cursor}&limit=2") == (["10.02", "10.01"], True)
    assert read(f"cursor={cursor}&limit=1") == (["10.02"], False)
    for foreign in ("1-1", "junk", f"{cursor}00"):
        assert read(f"cursor={foreign}") == (["10.02", "10.01", "10.00"], False)
    assert venue.http("GET", "/api/tape/PSX")["prints"] == []


def test_the_tape_is_bounded(start, monkeypatch):
    monkeypatch.setattr(tape, "PRINTS_KEPT", 2)
    venue = start(MANUAL)
    a, b = venue.log_on("A"), venue.log_on("B")
    cursor = venue.http("GET", "/api/tape/ABC")["cursor"]
    for qty in (100, 200, 300):
        trade(a, b, qty=qty)
    reply = venue.http("GET", f"/api/tape/ABC?cursor={cursor}")
    assert ([each["qty"] for each in reply["prints"]], reply["follows"]) == ([300, 200], False)


def test_auctions_are_listed_flat_with_their_responses(start):
    venue = start(f'{MANUAL}start = 2030-01-02T15:00:00Z\n[[option_classes]]\nroot = "QRS"\n')
    a, b = venue.log_on("A"), venue.log_on("B")
    auction_id = start_aim(a)
    b.order("IN-TIME", SELL, 10, "1.05", f"{MAKER}|9370={auction_id}")
    terms = {"class": "XYZ", "auction_id": auction_id, "mechanism": "aim", "symbol": CALL, "side": "buy", "qty": 10}
    terms |= {"price": "1.10", "started": "2030-01-02T15:00:00.000Z", "ends": "2030-01-02T15:00:00.100Z"}
    listed = venue.http("GET", "/api/auctions")
    assert (listed["running"], listed["recent"]) == ([terms | {"ended": None, "traded_qty": 0, "why": ""}], [])

    venue.advance(100)
    b.drain()
    b.order("LATE", SELL, 10, "1.05", f"{MAKER}|9370={auction_id}")
    listed = venue.http("GET", "/api/auctions")
    assert listed["running"] == []
    assert listed["recent"][0].items() > (terms | {"ended": terms["ends"], "traded_qty": 10}).items()
    counts = {"received": 2, "timely": 1, "late": 1, "missed": 0}
    assert listed["responses"] == counts
    assert listed["classes"] == {"QRS": {"responses": dict.fromkeys(counts, 0)}, "XYZ": {"responses": counts}}


def test_a_person_liquidates_what_the_router_cannot(venue):
    strand_a_position(venue, venue.log_on())
    account = {"position": 50, "rounding_pnl": "0", "liquidation_pnl": "0", "needs_manual": True}
    assert venue.http("GET", "/api/router")["symbols"]["ABC"] == account
    assert "give a price" in venue.http("POST", "/api/router/ABC/liquidate", None, 409)["detail"]
    after = venue.http("POST", "/api/router/ABC/liquidate", {"price": "9.90", "qty": 20})["symbols"]["ABC"]
    assert after == account | {"position": 30, "liquidation_pnl": "-2"}
    newest = venue.http("GET", "/api/router/report?limit=1")
    assert (newest["fills"], [line["kind"] for line in newest["liquidations"]]) == ([], ["manual"])


def test_end_of_day_gives_the_closed_ledger_and_starts_a_new_one(venue):
    client = venue.log_on()
    venue.quote(None, "0.5006", buy_fill_price="0.50058")
    client.order("ROUTED", BUY, 100, "0.5006")
    client.expect("31=0.5005")
    client.order("RESTS", BUY, 100, "0.40")
    assert venue.http("POST", "/api/end-of-day")["symbols"]["ABC"]["rounding_pnl"] == "-0.008"
    client.expect("11=RESTS|39=4")
    assert venue.http("GET", "/api/router")["symbols"]["ABC"]["rounding_pnl"] == "0"


def test_end_of_day_does_not_wait_for_a_stall(venue):
    today = venue.http("GET", "/api/clock")["trading_date"]
    venue.http("POST", "/api/engines/ABC/stall", {"ms": 30})
    assert venue.http("POST", "/api/end-of-day")["date"] == today
    assert venue.http("GET", "/api/clock")["trading_date"] > today
