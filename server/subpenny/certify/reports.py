"""The result as files. Both markups are built as element trees, so a client's text stays text."""

from importlib.resources import files
from pathlib import Path
from typing import Final
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from subpenny.certify.result import Case, Message, Result, in_words
from subpenny.errors import SubpennyError

NAMES: Final = ("report.html", "report.json", "junit.xml")
_POLICY: Final = "default-src 'none'; style-src 'unsafe-inline'"


def write_reports(result: Result, directory: Path) -> None:
    for name, text in zip(NAMES, (_html(result), result.model_dump_json(indent=1), _junit(result)), strict=True):
        try:
            (directory / name).write_text(text + "\n", "utf-8")
        except OSError as error:
            raise SubpennyError(f"cannot write {directory / name}: {error.strerror}") from None


def _add(parent: Element, tag: str, text: str | None = None, kind: str = "") -> Element:
    element = SubElement(parent, tag, {"class": kind} if kind else {})
    element.text = text
    return element


def _junit(result: Result) -> str:
    totals = {
        "tests": str(len(result.cases)),
        "failures": str(result.counts.get("failed", 0)),
        "errors": "0",
        "skipped": str(result.counts.get("not_run", 0)),
    }
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", totals, name="subpenny certify", timestamp=result.started)
    for case in result.cases:
        name = f"{case.number} {case.title}"
        test = SubElement(suite, "testcase", name=name, classname="subpenny.certify", time=str(case.duration_s))
        if case.status == "failed":
            lines = (f"{message.time} {_sender(message)} {message.text}" for message in case.messages)
            SubElement(test, "failure", message=case.finding).text = "\n".join(lines)
        elif case.status == "not_run":
            SubElement(test, "skipped", message=f"not run: {case.finding}")
    indent(root)
    return tostring(root, "unicode", xml_declaration=True)


def _html(result: Result) -> str:
    root = Element("html", lang="en")
    head = _add(root, "head")
    SubElement(head, "meta", charset="utf-8")
    SubElement(head, "meta", {"http-equiv": "Content-Security-Policy"}, content=_POLICY)
    SubElement(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    _add(head, "title", f"{result.comp_id}: {result.verdict}")
    _add(head, "style", files(__package__).joinpath("report.css").read_text("utf-8"))
    body = _add(root, "body")
    _add(_add(body, "h1", f"Certification of {result.comp_id} "), "span", result.verdict, f"status {result.verdict}")
    facts = {
        "Cases": result.tally,
        "Session": f"{result.begin_string} {result.comp_id} to {result.target_comp_id}{', strict' * result.strict}",
        "Started": result.started,
        "Ended because": result.ended_because,
    }
    _add_facts(body, facts)
    for case in sorted(result.cases, key=lambda case: case.status != "failed"):
        _add_case(body, case)
    _add(body, "footer", f"{result.notice} Version {result.version}. Times are UTC.")
    return "<!doctype html>\n" + tostring(root, "unicode", method="html")


def _add_case(body: Element, case: Case) -> None:
    details = SubElement(body, "details", {"open": ""} if case.status == "failed" else {}, id=case.number)
    summary = _add(details, "summary")
    _add(summary, "span", in_words(case.status), f"status {case.status}")
    for text, kind in ((case.number, "code"), (case.title, "title"), (case.symbol, "code")):
        _add(summary, "span", text, kind)
    _add_facts(details, {"Expected": case.expected, "Seen": case.seen}).set("class", case.status)
    _add_facts(details, {"The client": case.client, "The exchange": case.exchange, "Passes if": case.passes})
    table = _add(details, "table")
    for message in case.messages:
        row = _add(table, "tr", kind=message.sender)
        for text in (message.time, _sender(message), message.text):
            _add(row, "td", text)


def _add_facts(parent: Element, facts: dict[str, str]) -> Element:
    terms = _add(parent, "dl")
    for name, fact in facts.items():
        if fact:
            _add(terms, "dt", name)
            _add(terms, "dd", fact)
    return terms


def _sender(message: Message) -> str:
    return message.sender + " (drop copy)" * message.drop_copy
