"""Order entry and reports, in both FIX versions."""

import pytest

from subpenny_gateway.messages.instruments import TRADING_DAY
from subpenny_gateway.messages.operations import AmendTrade, CloseDay
from tests.gateway.rig import SERIES, order, session
from tests.support.wire import timestamp

pytestmark = pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])


@pytest.fixture
def state(version):
    """The tags that FIX 4.2 and 4.4 write differently."""
    return lambda old, new: old if version == "FIX.4.2" else f"20=|{new}"


def test_an_ack_has_every_field_and_echoes_the_orders_own(client, state):
    own = "1=ACCT|59=5|47=P|18=f|111=100|9303=BL|7928=NF1"
    ack = client.ask("D", order("a", f"38=300|{own}"), f"{order('a', '38=300')}|{own}|39=0|151=300|14=0|6=0")
    ack.has(state("20=0|150=0", "150=0"))
    assert {37, 17, 60} <= set(ack)


def test_fills_follow_the_ack_and_add_up(rig, client, state):
    seller = rig.log_on("B")
    seller.order("s1", 2, 100, "10.00", "9303=B")
    seller.order("s2", 2, 200, "10.01")
    client.send("D", order("a", "38=300|44=10.01|9303=B"))
    reports = client.expect_all(
        "150=0",
        f"{state('150=1', '150=F')}|39=1|32=100|31=10.00|151=200|14=100|6=10.00|382=1|375=EDGA|9730=R|9882=RM",
        f"{state('150=2', '150=F')}|39=2|32=200|31=10.01|151=0|14=300|6=10.0066666667",
    )
    seller.expect_all("11=s1|9730=A|9882=AD", "11=s2|9730=|9882=")
    assert len({report[37] for report in reports}) == 1
    assert len({report[17] for report in reports + seller.received[1:]}) == 7


@pytest.mark.parametrize(
    ("mode", "tags", "flag"), [("auto", "", ""), ("auto", "9479=S", "R"), ("always", "", "R"), ("never", "9479=S", "")]
)
def test_custom_tags(build, mode, tags, flag):
    client = build(session(custom_tags=mode)).log_on()
    client.order("s", 2, 100, "10.00")
    client.order("a", 1, 100, "10.00", tags)
    (fill,) = (report.has(f"9730={flag}") for report in client.drain() if report[11] == "a")
    assert (max(fill) >= 5000) == bool(flag)


@pytest.mark.parametrize(("sent", "exact"), [(".23", "0.23"), ("23.", "23.00"), ("023.230", "23.23")])
def test_prices_are_exact(client, sent, exact):
    client.order("a", 1, "100.0", sent, expected=f"150=0|44={exact}|38=100")


@pytest.mark.parametrize(
    ("tags", "start"),
    [
        ("38=", "M: OrderQty (38) is required"),
        ("38=0", "M:"),
        ("38=-1", "M:"),
        ("38=1.5", "M:"),
        ("38=1000000", "M:"),
        ("55=NONE", "Y: unknown symbol NONE"),
        ("65=B", "Y: unknown symbol ABC.B"),
        ("55=XYZ", "Y: unknown symbol XYZ; an option order needs"),
        ("167=FUT", "Y:"),
        ("44=", "Z:"),
        ("44=-1", "Z:"),
        ("44=10.001", "Z:"),
        ("44=0.00001", "Z:"),
        ("44=" + "9" * 30, "Z:"),
        ("54=3", "Z: Side"),
        ("54=5|114=Y", "Z: LocateReqd"),
        ("40=7", "Z: OrdType"),
        ("59=2", "Z: TimeInForce"),
        ("47=C", "Z: an equity order's capacity"),
        ("40=P|18=M R", "Z: ExecInst"),
        ("9303=Q", "Z: the first character"),
        ("9303=RS", "Z: the rest"),
        ("9622=100", "Z: DiscretionAmount"),
        ("7928=N", "Z: the level"),
        ("11=" + "x" * 65, "Z: ClOrdID"),
        ("11=a\tb", "Z: ClOrdID"),
        (f"{SERIES}|202=", "Z: StrikePrice (202) is required"),
        (f"{SERIES}|202=0", "Y: the strike"),
        (f"{SERIES}|200=203002|205=30", "Y: the expiration"),
        (f"{SERIES}|47=A", "Z: an option order's capacity"),
    ],
)
def test_an_unacceptable_order_gets_one_reject_that_says_why(client, tags, start):
    client.send("D", order("a", tags))
    (reject,) = client.expect_all("35=8|150=8|39=8|151=0|14=0")
    assert reject[58].startswith(start)
    assert {11, 37, 17, 55, 54, 38, 6, 60, 103} <= set(reject)


def test_a_clordid_is_unique_among_live_orders(client):
    first = client.order("a", 1, 100, "10.00")
    client.order("a", 1, 200, "10.00", expected="150=8|103=6")
    client.ask("F", "11=c|41=a", f"150=4|37={first[37]}|38=100")
    client.order("a", 1, 300, "10.00")


def test_poss_resend_is_ignored_if_the_clordid_was_seen(client):
    client.order("live", 1, 100, "10.00")
    client.order("bad", 1, 0, "10.00", expected="150=8")
    client.order("off tick", 1, 100, "10.001", expected="150=8")
    client.burst(*(("D", order(clordid), "97=Y") for clordid in ("live", "bad", "off tick", "new")))
    client.expect_all("11=new|150=0")


def test_a_type_that_is_not_served(client):
    client.ask("R", "131=Q|146=1|55=ABC", "35=j|45=2|372=R|380=3")


@pytest.mark.parametrize("header", ["", "97=Y"])
@pytest.mark.parametrize("sides", ["552=0", "552=1|54=1|78=0"])
def test_a_cross_with_no_orders_is_answered(client, sides, header):
    client.send("s", f"548=X|549=1|550=1|{SERIES}|38=5|40=2|44=1|{sides}", header)
    (reply,) = client.drain()
    assert reply[35] in ("j", "3")


@pytest.mark.parametrize("text", ["10=000", "8=FIX.4.2", "\r\n\x00", "\xe6\x97\xa5\xff", "{0}%s"])
@pytest.mark.parametrize("tag", [11, 1, 55, 65, 100, 1462, 7928, 9303, 9370, 9400, 44])
def test_a_clients_text_cannot_break_a_frame(client, tag, text):
    client.send("D", order("a", f"{tag}={text}"))
    (reply,) = client.drain()
    assert len(reply.pairs) == len(reply)
    client.send("2", "7=2|16=2")
    client.expect_all("34=2|43=Y")


def test_status(rig, client, state):
    ack = client.order("a", 1, 300, "10.00")
    rig.log_on("B").order("s", 2, 100, "10.00")
    client.expect("39=1")
    client.ask("H", "11=a", f"{state('20=3|150=1', '150=I')}|17=0|39=1|151=200|14=100|6=10.00")
    client.burst(("F", "11=c|41=a"), ("H", f"37={ack[37]}"), ("H", "11=none"))
    client.expect_all("150=4", "17=0|39=4|151=0", "17=0|39=8|37=NONE|103=5")


def test_a_reload_is_restated(rig, client):
    client.order("a", 1, 300, "10.00", "111=100|9303=B")
    rig.log_on("B").order("s", 2, 100, "10.00")
    client.expect_all("39=1", "150=D|378=6|151=200")


@pytest.mark.parametrize("wanted", [True, False])
def test_peg_restatements_are_opt_in(build, wanted):
    rig = build(session(peg_restatements=wanted))
    client, other = rig.log_on(), rig.log_on("B")
    other.order("b1", 1, 100, "10.00")
    client.ask("D", order("a", "40=P|44=|18=R|9303=B"), "150=0")
    other.order("b2", 1, 100, "10.01")
    client.expect_all(*["150=D|378=3|9690=10.01"] * wanted)


def test_drop_copies_get_their_own_firms_reports(build):
    copies = session("FILLS", firm="F", drop_copy="fills") + session("ALL", firm="F", drop_copy="all")
    rig = build(session(firm="F") + copies)
    client, everything = rig.log_on(), rig.log_on("ALL", begin_string="FIX.4.2")
    client.order("a", 1, 100, "10.00")
    rig.log_on("B").order("s", 2, 100, "10.00")
    fill = f"11=a|150=2|17={client.expect('39=2')[17]}"
    everything.expect_all("11=a|150=0", fill)
    late = rig.log_on("FILLS", begin_string="FIX.4.2")
    late.send("2", "7=1|16=0")
    late.expect_all(fill, "35=4")


@pytest.mark.parametrize("form", ["report", "ucc"])
def test_a_trade_is_corrected_and_then_busted(build, state, form):
    rig = build(session(trade_changes=form))
    client, seller = rig.log_on(), rig.log_on("B")
    client.order("a", 1, 300, "10.00")
    seller.order("s", 2, 100, "10.00")
    fill = client.expect("39=1")
    (trade,) = rig.view("trades")

    rig.tell(AmendTrade(trade["trade_id"], 99_900))
    kind = "35=UCC|20=2|9620=9.99" if form == "ucc" else f"35=8|9620=|{state('20=2', '150=G')}"
    (correction,) = client.expect_all(f"{kind}|19={fill[17]}|32=100|31=9.99|6=9.99|14=100")
    rig.tell(AmendTrade(trade["trade_id"]))
    rig.tell(AmendTrade(trade["trade_id"]))
    kind = "35=UCC|20=1" if form == "ucc" else f"35=8|{state('20=1', '150=H')}"
    client.expect_all(f"{kind}|19={correction[17]}|14=0|151=200|39=0")
    seller.expect_all("39=2", "6=9.99", "14=0|151=0|39=4")


def test_the_end_of_day_expires_day_orders_and_forgets_their_clordids(build):
    rig = build(session(done_for_day=True))
    client = rig.log_on()
    client.order("day", 1, 100, "10.00", "59=1")
    client.order("gtc", 1, 10, "1.00", f"{SERIES}|59=1")
    rig.tell(CloseDay(), TRADING_DAY)
    reports = {report[11]: report for report in client.drain()}
    assert reports["day"].has("150=4|151=0")[58].startswith("X: ")
    reports["gtc"].has("150=3|39=3|151=10")
    client.ask("F", "11=c|41=day", "35=9|102=1")
    client.ask("D", order("day"), "150=0", "97=Y")
    client.ask("F", "11=c|41=gtc", "150=4")


def test_an_order_expires_at_its_time(rig, client):
    client.order("a", 1, 100, "10.00", f"59=6|126={timestamp(60)}")
    rig.clock.now_ns += 50 * 10**9
    rig.settle()
    client.expect_all()
    rig.clock.now_ns += 50 * 10**9
    assert client.expect("150=4")[58].startswith("X: ")
