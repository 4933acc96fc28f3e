// The tabs. Only the one on view is mounted, and only it asks the exchange for anything.

import { api, get, link } from "./api.js";
import { mountAuctions } from "./auctions.js";
import { mountDay } from "./day.js";
import { el, fill } from "./dom.js";
import { mountMarket } from "./market.js";
import { mountRouter } from "./router.js";
import { mountSessions } from "./sessions.js";

const tabs = new Map([
  ["market", mountMarket],
  ["sessions", mountSessions],
  ["router", mountRouter],
  ["auctions", mountAuctions],
]);
let mounted = new AbortController();

async function mountCertification(element, signal) {
  const module = await import("./certification.js");
  if (!signal.aborted) signal.addEventListener("abort", module.mountCertification(element, api));
}

function show() {
  const current = tabs.has(location.hash.slice(1)) ? location.hash.slice(1) : "market";
  const links = [...tabs.keys()].map((name) =>
    el("a", { href: `#${name}`, "aria-current": name === current && "page" }, name[0].toUpperCase() + name.slice(1)),
  );
  fill(document.getElementById("tabs"), links);
  const view = document.getElementById("view");
  if (view.firstChild?.id === current) return;
  mounted.abort();
  mounted = new AbortController();
  fill(view, el("div", { id: current }));
  tabs.get(current)(view.firstChild, mounted.signal);
}

async function offerCertification() {
  const offered = await get(["certification"]).then(
    () => true,
    () => false,
  );
  if (offered) tabs.set("certification", mountCertification);
  else tabs.delete("certification");
  show();
}

const unreachable = document.getElementById("unreachable");
link.addEventListener("lost", () => (unreachable.hidden = false));
link.addEventListener("found", () => {
  unreachable.hidden = true;
  offerCertification(); // it may be another exchange now
});
addEventListener("hashchange", show);
mountDay(document.getElementById("day"));
show();
offerCertification();
