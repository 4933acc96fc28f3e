"""Cancels, replaces and mass cancels, in both FIX versions."""

import pytest

from tests.gateway.rig import SERIES, order, session

pytestmark = pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])


@pytest.fixture
def rig(build):
    return build(session("A", firm="F") + session("COLLEAGUE", firm="F"))


def live(rig):
    return sorted(found["clordid"] for found in rig.view("orders", live=True))


def test_cancel_by_either_id(client):
    client.order("a", 1, 100, "10.00")
    assert client.ask("F", "11=c1|41=a", "150=4|39=4|11=c1|41=a|151=0|38=100")[58].startswith("U: ")
    order_id = client.order("b", 1, 100, "10.00")[37]
    client.ask("F", f"11=c2|37={order_id}", f"150=4|11=c2|41=b|37={order_id}")
    client.ask("F", "11=c3|41=b", f"35=9|434=1|102=0|39=4|11=c3|41=b|37={order_id}")


@pytest.mark.parametrize(("msg_type", "response_to"), [("F", 1), ("G", 2)])
@pytest.mark.parametrize("named", ["41=none", "37=none", "41=bad", "41=off tick", "55=ABC"])
def test_an_unknown_or_rejected_order(client, msg_type, response_to, named):
    client.order("bad", 1, 0, "10.00", expected="150=8")
    client.order("off tick", 1, 100, "10.001", expected="150=8")
    client.ask(msg_type, f"11=c|{named}", f"35=9|434={response_to}|102=1|37=NONE|39=8")


def test_a_firm_cannot_touch_or_see_anothers_order(rig, client):
    order_id = client.order("a", 1, 100, "10.00")[37]
    stranger = rig.log_on("B")
    for msg_type, body in (("F", "11=c|41=a"), ("G", "11=c|41=a|38=5"), ("H", "11=a")):
        stranger.ask(msg_type, f"{body}|37={order_id}", "37=NONE|39=8")
    stranger.ask("F", "11=c|7700=FB", "150=M|7696=0")
    assert live(rig) == ["a"]


def test_a_colleague_may_cancel_and_both_are_told(rig, client):
    client.order("a", 1, 100, "10.00")
    report = rig.log_on("COLLEAGUE").ask("F", "11=c|41=a", "150=4")
    client.expect_all(f"150=4|41=a|17={report[17]}")


def test_the_order_id_tells_colleagues_namesakes_apart(rig, client):
    theirs = client.order("a", 1, 100, "10.00")[37]
    colleague = rig.log_on("COLLEAGUE")
    own = colleague.order("a", 1, 200, "10.00")[37]
    assert colleague.ask("F", f"11=a|37={theirs}", "35=9")[58].startswith("D: ")
    colleague.ask("F", f"11=c|41=a|37={theirs}", f"150=4|37={theirs}")
    colleague.ask("F", "11=d|41=a", f"150=4|37={own}")


def test_a_chain_of_replaces_sent_without_waiting(client):
    client.burst(("D", order("a")), ("G", "11=b|41=a|38=200"), ("G", "11=c|41=b|44=10.01"), ("F", "11=d|41=c"))
    reports = client.expect_all(
        "11=a|150=0", "11=b|41=a|150=5|38=200|44=10.00", "11=c|41=b|150=5|38=200|44=10.01", "11=d|41=c|150=4"
    )
    assert len({report[37] for report in reports}) == 1


def test_a_replaced_clordid_no_longer_names_the_order(client):
    client.order("a", 1, 100, "10.00")
    client.ask("G", "11=b|41=a|38=200", "150=5")
    assert "last accepted one is b" in client.ask("F", "11=c|41=a", "35=9|102=1")[58]
    client.order("a", 1, 100, "10.00")


@pytest.mark.parametrize(("qty", "expected"), [(250, "150=5|39=1|151=150"), (100, "150=4|151=0"), (0, "150=4|151=0")])
def test_a_change_of_size_applies_to_the_leaves(rig, client, qty, expected):
    client.order("a", 1, 300, "10.00")
    rig.log_on("B").order("s", 2, 100, "10.00")
    client.expect("39=1")
    client.ask("G", f"11=b|41=a|38={qty}", f"11=b|41=a|14=100|{expected}")


@pytest.mark.parametrize(("change", "first"), [("38=100", "r"), ("54=5", "r"), ("38=300", "second")])
def test_which_replaces_keep_priority(rig, client, change, first):
    client.order("a", 2, 200, "10.00")
    client.order("second", 2, 200, "10.00")
    client.ask("G", f"11=r|41=a|{change}", f"150=5|{change}")
    rig.log_on("B").order("b", 1, 100, "10.00")
    client.expect_all(f"11={first}|32=100")


@pytest.mark.parametrize("cancels", [True, False])
@pytest.mark.parametrize("change", ["44=10.001", "38=1.5", "54=2", "55=PSX", "40=1", "59=3", "11=a"])
def test_a_refused_replace_leaves_the_order_unless_asked(rig, client, change, cancels):
    client.order("a", 1, 100, "10.00")
    client.send("G", order("b", f"41=a|{change}|9619={'Y' if cancels else 'N'}"))
    client.expect_all("35=9|434=2|102=2|39=0|41=a", *["150=4|11=a"] * cancels)
    assert live(rig) == ["a"] * (not cancels)


@pytest.fixture
def book(rig, client):
    client.order("abc", 1, 100, "10.00")
    client.order("psx", 2, 100, "10.00", "55=PSX")
    client.order("call", 1, 10, "1.00", SERIES)
    client.order("put", 1, 10, "1.00", f"{SERIES}|201=0")
    rig.log_on("COLLEAGUE").order("colleague", 1, 100, "10.00")
    rig.log_on("B").order("stranger", 1, 100, "10.00")
    return set(live(rig))


@pytest.mark.parametrize(
    ("tags", "reports", "count", "gone"),
    [
        ("7700=AM", 4, None, "abc psx call put"),
        ("7700=AS", 0, 4, "abc psx call put"),
        ("7700=FB", 4, 5, "abc psx call put colleague"),
        ("7700=FB|55=ABC", 1, 2, "abc colleague"),
        ("7700=AB|55=XYZ", 2, 2, "call put"),
        (f"7700=AB|{SERIES}", 1, 1, "call"),
        (f"7700=AM|{SERIES.replace('202=50', '202=60')}", 0, 0, ""),
    ],
)
def test_mass_cancel(rig, client, book, tags, reports, count, gone):
    client.send("F", f"11=m|7695=ID|{tags}")
    client.expect_all(*["150=4"] * reports, *[f"150=M|11=m|7695=ID|7696={count}"] * (count is not None))
    assert book - set(live(rig)) == set(gone.split())


@pytest.mark.parametrize("tags", ["7700=Z", "7700=AZ", "7700=AM|55=NONE"])
def test_a_bad_mass_cancel_cancels_nothing(rig, client, book, tags):
    client.ask("F", f"11=m|{tags}", "35=9|11=m|434=1")
    assert set(live(rig)) == book


@pytest.mark.parametrize(
    ("tags", "answer", "gone"),
    [
        ("530=7", "531=7|533=4", "abc psx call put"),
        ("530=7|54=2", "531=7|533=1", "psx"),
        ("530=1|55=ABC", "531=1|533=1", "abc"),
        ("530=2|311=XYZ", "531=2|533=2", "call put"),
        ("530=1|55=NONE", "531=0|532=1", ""),
        ("530=6", "531=0|532=0", ""),
    ],
)
def test_the_standard_mass_cancel_of_fix_44(rig, client, book, version, tags, answer, gone):
    client.send("q", f"11=m|{tags}")
    if version == "FIX.4.2":
        client.expect_all("35=3|373=11")
    else:
        client.expect_all(*["150=4"] * len(gone.split()), f"35=r|11=m|{answer}")
        assert book - set(live(rig)) == set(gone.split())
