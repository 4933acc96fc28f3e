// One session's faults: those that stand, and those that strike once.

import { path, poll } from "./api.js";
import { badge, el, field, fill, input, select, toast } from "./dom.js";

const HARMS = ["skip", "duplicate", "garble", "disconnect"];
const FAULTS = new Map([
  ["latency_ms", "Latency, ms"],
  ["jitter_ms", "Random latency, up to ms"],
  ["silence_ms", "Silence, ms"],
  ...HARMS.flatMap((harm) => {
    const verb = harm === "disconnect" ? "Disconnect at" : harm[0].toUpperCase() + harm.slice(1);
    return [[`${harm}_next`, `${verb} next messages`], [`${harm}_percent`, `${verb} % of messages`]];
  }),
  ["reject_next", "Reject next orders"],
  ["throttle_next", "Throttle next orders"],
  ["refuse_logons", "Refuse next logons"],
  ["seed", "Seed"],
]);

const number = (name, attributes) => input(name, { size: 7, inputmode: "decimal", pattern: "[0-9]+", ...attributes });
const tick = (name, label, attributes) => el("label", {}, input(name, { type: "checkbox", ...attributes }), label);
const button = (label, onclick, tone) => el("button", { type: "button", class: tone, onclick }, label);
const given = (text) => (text ? Number(text) : undefined);

function form(submit, ...controls) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(Object.fromEntries(new FormData(event.target)));
  };
  return el("form", { class: "row pad", onsubmit }, controls);
}

export function mountFaults(element, api, sessionName) {
  const mounted = new AbortController();
  const url = (part) => path(["sessions", sessionName, part]);
  const standing = el("div", { class: "row pad", role: "status" });

  const refresh = poll(mounted.signal, 1000, async () => {
    const faults = await api("GET", url("faults"));
    const badges = [...FAULTS].filter(([key]) => faults[key]).map(([key, label]) => badge(`${label}: ${faults[key]}`, "warn"));
    fill(standing, badges.length ? badges : el("span", { class: "dim" }, `No fault stands on ${sessionName}.`));
  });

  async function act(method, part, body, done) {
    try {
      await api(method, url(part), body);
      toast(done);
    } catch (error) {
      toast(error.message, "bad");
    }
    refresh();
  }

  const renumber = (numbers) => act("PUT", "sequence-numbers", numbers, "Sequence numbers set");
  fill(
    element,
    standing,
    form(
      ({ fault, value, poss_dup }) => act("POST", "faults", { [fault]: Number(value), poss_dup: !!poss_dup }, "Fault set"),
      field("Fault", select("fault", [...FAULTS])),
      field("Value", number("value", { required: true, pattern: "[0-9]+([.][0-9]+)?" })),
      tick("poss_dup", "Duplicates carry 43=Y", { checked: true }),
      el("button", { class: "primary" }, "Set fault"),
      button("Clear all", () => act("DELETE", "faults", undefined, "Faults cleared")),
    ),
    form(
      ({ begin, end }) => act("POST", "resend-request", { begin: given(begin), end: given(end) }, "ResendRequest sent"),
      field("From", number("begin", { placeholder: 1 })),
      field("To", number("end", { placeholder: "all" })),
      el("button", {}, "Request resend"),
      button("Log out", () => act("POST", "logout", {}, "Logout sent"), "danger"),
      button("Drop connection", () => act("POST", "disconnect", undefined, "Connection dropped"), "danger"),
    ),
    form(
      ({ next_in, next_out, announce }) => renumber({ next_in: given(next_in), next_out: given(next_out), announce: !!announce }),
      field("Next in", number("next_in")),
      field("Next out", number("next_out")),
      tick("announce", "Announce"),
      el("button", {}, "Set numbers"),
      button("Reset to 1", () => renumber({ next_in: 1, next_out: 1 }), "danger"),
    ),
    form(
      ({ text, verbatim }) => act("POST", "raw-message", { text, verbatim: !!verbatim }, "Message sent"),
      field("Raw message", input("text", { size: 36, required: true, placeholder: "35=B|148=News" })),
      tick("verbatim", "Verbatim"),
      el("button", {}, "Send"),
    ),
  );
  return () => mounted.abort();
}
