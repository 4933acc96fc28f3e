"""`subpenny serve` as an operator meets it."""

import os
import signal
import socket
import ssl
import urllib.request

import pytest
import trustme

from tests.support.venues import MARKET, subpenny


def one_line(result):
    assert result.returncode == 1
    assert len(result.stderr.splitlines()) == 1, result.stderr
    return result.stderr


def serve(tmp_path, *args):
    return subpenny("serve", "--data-dir", tmp_path / "data", "--fix-port", 0, "--http-port", 0, *args)


def test_the_demo_fills_and_routes_the_orders_in_the_readme(spawn):
    venue = spawn(None).start()
    assert f"order buy 100 ABC --port {venue.fix_port}" in venue.log
    assert "2 (filled)" in subpenny("order", "buy", 100, "ABC", "--port", venue.fix_port).stdout
    routed = subpenny("order", "buy", 100, "PENY", "0.5008", "--clordid", "first", "--port", venue.fix_port)
    assert ["LastPx", "0.5005"] in [line.split() for line in routed.stdout.splitlines()]
    assert "0.50058" in subpenny("explain", "first", "--url", venue.url).stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_logs_clients_out_and_keeps_their_orders(spawn, number):
    venue = spawn().start()
    client = venue.log_on()
    client.order("a", 1, 100, "10.00")
    venue.process.send_signal(number)
    client.expect("35=5|58=the exchange is shutting down")
    client.send("5")
    assert venue.process.wait(30) == 0
    assert venue.start().book() == ([("10.00", 100)], [])
    venue.connect(next_out=client.next_out).ask("A", "98=0|108=30", "35=A|34=4")


@pytest.mark.parametrize("flag", ["--fix-port", "--http-port"])
def test_a_taken_port_is_one_line(tmp_path, flag):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        line = one_line(serve(tmp_path, flag, port))
    assert f"127.0.0.1:{port}: Address already in use" in line
    assert flag in line


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[[equities]]\nsymbl = "ABC"\n', "symbol"),
        ('[[equities]]\nsymbol = "ABC"\n' * 2, "ABC more than once"),
        ('[tls]\ncert = "missing.pem"\n', "missing.pem"),
    ],
)
def test_a_bad_config_is_one_line(tmp_path, text, cause):
    (tmp_path / "bad.toml").write_text(text)
    assert cause in one_line(serve(tmp_path, "--config", tmp_path / "bad.toml"))


def test_a_second_process_on_the_data_directory_is_refused(spawn):
    venue = spawn().start()
    assert "another subpenny process is using" in one_line(serve(venue.home))
    venue.log_on().order("a", 1, 100, "10.00")


def test_a_refused_logon_is_one_line_on_both_sides(spawn):
    venue = spawn('[[sessions]]\ncomp_id = "SHELL"\npassword = "right-secret"\n' + MARKET).start()
    refused = subpenny("order", "buy", 1, "ABC", "--port", venue.fix_port, "--password", "wrong-secret")
    assert "Password (554) is wrong" in one_line(refused)
    assert "Password (554) is wrong" in venue.log
    assert "-secret" not in venue.log


def test_tls_guards_fix_and_http(spawn, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    venue = spawn(f'[tls]\ncert = "{tmp_path / "server.pem"}"\n{MARKET}').start()
    trusting = os.environ | {"SSL_CERT_FILE": str(tmp_path / "ca.pem")}
    order = ("order", "buy", 100, "ABC", "10.00", "--port", venue.fix_port)

    assert "0 (new)" in subpenny(*order, "--tls", env=trusting).stdout
    assert "certificate verify failed" in one_line(subpenny(*order, "--tls"))
    one_line(subpenny(*order))
    https = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=tmp_path / "ca.pem"))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), https)
    with opener.open(f"https://127.0.0.1:{venue.http_port}/api/books/ABC") as reply:
        assert b'"bids":[{"price":"10.00","size":100}]' in reply.read()
