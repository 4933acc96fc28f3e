// The live checklist of `subpenny certify`.

import { poll } from "./api.js";
import { badge, el, fill, panel } from "./dom.js";
import { table } from "./table.js";

const TONES = { passed: "good", failed: "bad", not_run: "warn", awaiting_fills: "warn", running: "info", waiting: "dim" };
const words = (status) => status.replace("_", " ");

const COLUMNS = [
  ["Case", (each) => each.number],
  ["Symbol", (each) => each.symbol],
  ["Status", (each) => each.status && badge(words(each.status), TONES[each.status])],
  ["Card", (each) => (each.failure ? failure(each.failure) : card(each)), "prose"],
];

const fact = (name, text, tone) => text && el("p", { class: tone }, el("span", { class: "dim" }, `${name}: `), text);
const message = ({ time, sender, text }) =>
  el("p", { class: `mono ${sender === "note" ? "warn" : ""}` }, el("span", { class: "dim" }, `${time} ${sender} `), text);

const failure = ({ expected, seen, messages }) => [
  el("div", { class: "pad" }, fact("Expected", expected, "bad"), fact("Seen", seen, "bad")),
  el("div", { class: "pad" }, messages.map(message)),
];

function card(each) {
  const running = each.status === "running";
  const hint = el("span", { class: running ? "info" : "dim" }, running ? `waiting for ${each.expected}` : each.client);
  return el(
    "details",
    {},
    el("summary", {}, el("b", {}, each.title), " ", hint),
    el("div", { class: "pad" }, fact("The exchange", each.exchange), fact("Passes if", each.passes)),
  );
}

export function mountCertification(element, api) {
  const mounted = new AbortController();
  const tally = el("span", { class: "row", role: "status" });
  const session = el("p", { class: "pad" });
  const notice = el("p", { class: "pad dim" });
  const cases = table(COLUMNS, { key: (each) => each.number ?? `${each.failure.number} failure`, ifEmpty: "" });
  fill(element, panel("checklist", "Certification", tally, session, cases.element, notice));

  poll(mounted.signal, 500, async () => {
    const run = await api("GET", "/api/certification");
    fill(tally, Object.entries(run.counts).map(([status, count]) => badge(`${count} ${words(status)}`, TONES[status])));
    fill(
      session,
      badge(run.logged_on ? "logged on" : "not logged on", run.logged_on ? "good" : "warn"),
      ` SenderCompID ${run.comp_id}, TargetCompID ${run.target_comp_id}, FIX port ${run.fix_port}. `,
      "Orders are day limit orders at 10.00, unless a card says otherwise. ",
      run.refusal && el("span", { class: "bad" }, `Refused a logon: ${run.refusal}`),
    );
    cases.show(run.cases.flatMap((each) => (each.status === "failed" ? [each, { failure: each }] : [each])));
    fill(notice, run.notice);
  });
  return () => mounted.abort();
}
