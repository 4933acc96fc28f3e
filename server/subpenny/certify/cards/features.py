"""The cases that run only for a broker who declares their feature."""

from typing import Final

from subpenny.certify.order_steps import (
    CALL,
    acked,
    colleague,
    contra,
    drop_copy_is_logged_on,
    fill,
    merged,
    move_quote,
    order,
    reports,
    sends,
    start_auction,
)
from subpenny.certify.trial import Card

_THE_CALL: Final = "167=OPT,|200=203512,20351221,|205=21,|541=20351221,|202=50"
_OPTION_ORDER: Final = merged(_THE_CALL, "38=10|44=1.00|47=*|77=O")
_POST_ONLY: Final = "9303=P,PD,PL"
_PEGGED: Final = "40=P|44="

CARDS: Final = (
    Card(
        "F01", "ZROUTE", "Routed sub-dollar fill",
        "Buy 100 at 0.5008, routable.",
        "Routes it. The away fill at 0.50058 is reported as 0.5005.",
        "The price keeps its four decimals.",
        (order("44=0.5008|9303=R,RD,RL,"), reports("39=2|31=0.5005")),
        booked=True, feature="routing", quote=("0.5000", "0.5006"),
    ),
    Card(
        "F02", "ZDISC", "Discretion",
        "Buy 100 with 0.05 of discretion (9622).",
        "Fills at 10.03.",
        "A fill past the limit, but inside the range, is booked.",
        (order("9622=0.05"), acked(), fill(100, "10.03")),
        booked=True, feature="discretion",
    ),
    Card(
        "F03", "ZPOST", "Post only",
        "Buy 100 post only (9303=P). When it is cancelled, do so again at 9.99.",
        "Offers 10.00 and cancels the order, as it would remove. Fills the second.",
        "Both orders are post only.",
        (
            order(_POST_ONLY), contra(), reports("39=4,8"), order(f"{_POST_ONLY}|44=9.99", "a new order a tick lower"),
            acked(), fill(100, "9.99"),
        ),
        feature="post-only",
    ),
    Card(
        "F04", "ZMID", "Midpoint peg",
        "Buy 100 pegged to the midpoint (40=P, 18=M), with no price.",
        "Fills at 10.005.",
        "The price keeps its half cent.",
        (order(f"{_PEGGED}|18=M"), acked(), fill(100, "10.005", "44=10.00|9479=I")),
        booked=True, feature="pegs", quote=("10.00", "10.01"),
    ),
    Card(
        "F05", "ZPEG", "Primary peg and restatement",
        "Buy 100 pegged to the bid (40=P, 18=R), with no price.",
        "Moves the bid to 10.02, restates the order (150=D), and fills.",
        "The restatement is taken for neither a fill nor the order's end.",
        (order(f"{_PEGGED}|18=R"), acked(), move_quote("10.02", "10.10"), reports("150=D"), fill(100, "10.02")),
        booked=True, feature="pegs", quote=("10.00", "10.10"),
    ),
    Card(
        "F06", "ZMDO", "Midpoint discretionary order",
        "Buy 100 as an MDO (40=P, 18=d), with no price.",
        "Pegs it at 10.00, and fills at 10.03.",
        "18 is a lower-case d.",
        (order(f"{_PEGGED}|18=d"), acked(), fill(100, "10.03")),
        booked=True, feature="mdo", quote=("10.00", "10.10"),
    ),
    Card(
        "F07", "ZNOW", "Trade Now",
        "Buy 100 hidden (9479=I) with Trade Now (18=B).",
        "Locks it with a post only order, which it then removes.",
        "The order has both instructions.",
        (order("18=B|9479=I"), acked(), fill(100, "10.00", "59=0|9303=P")),
        booked=True, feature="trade-now", listing="psx",
    ),
    Card(
        "F08", "ZOPT", "Option order",
        "Buy 10 of the call at 1.00, to open (77=O), with a capacity (47).",
        "Fills 4, then 6.",
        "The order names the series.",
        (order(_OPTION_ORDER), acked(), fill(4, "1.00", CALL), fill(6, "1.00", CALL)),
        booked=True, feature="options", listing="option",
    ),
    Card(
        "F09", "ZAIM", "AIM cross",
        "Cross (35=s, 549=1) an agency buy of 100 of the call with one contra order, at 1.00.",
        "Responds with 40 at 0.99. The contra order gets 60, and its rest is cancelled.",
        "The fills of both sides are booked.",
        (
            sends("an AIM cross", f"35=s|549=1|550=1|44=1.00|80=100|{_THE_CALL}"), acked(),
            contra(f"{CALL}|38=40|44=0.99|47=M|9370=$9370"), reports("150=4"),
        ),
        booked=True, feature="auctions", listing="option", quote=("0.90", "1.10"), auction_ms=500,
    ),
    Card(
        "F10", "ZBID", "Auction response",
        "Buy 10 of the call at 0.50. When an auction is announced (35=6), respond (9370) with a buy of 10 at 1.01.",
        "Starts a 2 s AIM to sell 10 at 1.00. Fills the response, then the first order.",
        "The response carries the AuctionID, and comes in time.",
        (
            order(f"{_OPTION_ORDER}|44=0.50"), acked(), start_auction(10, "1.00"), reports("35=6"),
            order(f"{_OPTION_ORDER}|44=1.01|59=0,3,|9370=$9370", "a response"), reports("39=2|31=1.01"),
            fill(10, "0.50", CALL),
        ),
        booked=True, feature="auctions", listing="option", auction_ms=2_000,
    ),
    Card(
        "F11", "ZSPRD", "Complex order",
        "Buy 10 spreads at 1.00 (35=AB): buy one of the call, sell one of the 55 call.",
        "Fills it against the legs, at 3.00 and 2.00.",
        "The legs (442=2) are booked, and the package (442=3) is not.",
        (
            sends("a complex order", "35=AB|54=1|38=10|44=1.00|555=2"), contra(f"{CALL}|38=10|44=3.00|47=M"),
            contra(f"{CALL}|202=55|54=1|38=10|44=2.00|47=M"), reports("442=3|39=2"),
        ),
        booked=True, feature="complex", listing="option",
    ),
    Card(
        "F12", "ZMASS", "Mass cancel",
        "Buy 100 three times. After the acks, cancel the symbol's orders at once (35=F with 7700=AM, or 35=q).",
        "Cancels each.",
        "One request cancels all three.",
        (
            order(), order(), order(), sends("a mass cancel", "35=F,q|41="),
            reports("150=4"), reports("150=4"), reports("150=4"),
        ),
        feature="mass-cancel",
    ),
    Card(
        "F13", "ZCOPY", "Drop copy",
        "Log on the drop copy session as well. Buy 100.",
        "Fills 300 for another session of the firm, then the order. The drop copy gets both.",
        "The other session's fill is booked, and the client's own only once.",
        (
            order(), acked(), drop_copy_is_logged_on(), colleague("54=1|38=300|44=10.01"), contra("38=400|59=3"),
            reports("39=2"),
        ),
        booked=True, feature="drop-copy",
    ),
    Card(
        "F14", "ZDATA", "Market data",
        "Subscribe to the book (35=V, 263=1). When the best offer is for 300, buy that at its price.",
        "Offers 100 at 10.03 and 300 at 10.07, then trades the first away.",
        "The order is for 300 at 10.07.",
        (
            sends("a subscription", "35=V|263=1"), reports("35=W"), contra("44=10.03"), reports("35=W,X|268=1"),
            contra("38=300|44=10.07"), contra("54=1|44=10.03"), order("38=300|44=10.07|59=0,3,", "a buy of the offer"),
            reports("39=2"),
        ),
        feature="market-data",
    ),
)  # fmt: skip
