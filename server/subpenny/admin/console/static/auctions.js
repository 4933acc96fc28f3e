// The auctions tab: those that run, those that have ended, and how their responses fared.

import { get, poll } from "./api.js";
import { badge, el, fill, panel } from "./dom.js";
import { clockTime, count, instrument, side } from "./format.js";
import { table } from "./table.js";

const TERMS = [
  ["Started", (auction) => el("span", { class: "dim" }, clockTime(auction.started))],
  ["Auction", (auction) => auction.auction_id],
  ["Kind", (auction) => badge(auction.mechanism.toUpperCase(), "info")],
  ["Instrument", (auction) => instrument(auction.symbol)],
  ["Side", (auction) => side(auction.side)],
  ["Qty", (auction) => count(auction.qty), "num"],
  ["Price", (auction) => auction.price, "num"],
];
const RUNNING_COLUMNS = [...TERMS, ["Ends", (auction) => clockTime(auction.ends), "wide"]];
const RECENT_COLUMNS = [
  ...TERMS,
  ["Traded", (auction) => count(auction.traded_qty), "num"],
  ["Why it ended", (auction) => auction.why, "prose"],
];
const RESPONSE_COLUMNS = [
  ["Class", (row) => row.root],
  ...["Received", "Timely", "Late", "Missed"].map((name) => [name, (row) => count(row[name.toLowerCase()]), "num"]),
];

export function mountAuctions(element, signal) {
  const key = (auction) => auction.auction_id;
  const running = table(RUNNING_COLUMNS, { key, ifEmpty: "No auction is running." });
  const recent = table(RECENT_COLUMNS, { key, ifEmpty: "No auction has ended yet." });
  const responses = table(RESPONSE_COLUMNS, { key: (row) => row.root, ifEmpty: "The config lists no option class." });
  const legend = el(
    "p",
    { class: "pad dim" },
    "A missed response came in time, but was still queued when its auction ended.",
  );
  fill(
    element,
    panel("running-auctions", "Running auctions", null, running.element),
    panel("responses", "Responses", null, responses.element, legend),
    panel("recent-auctions", "Recent auctions", null, recent.element),
  );
  poll(signal, 500, async () => {
    const auctions = await get(["auctions"], { limit: 50 });
    running.show(auctions.running);
    recent.show(auctions.recent);
    responses.show(Object.entries(auctions.classes).map(([root, each]) => ({ root, ...each.responses })));
  });
}
