// Displayed depth: offers above the spread, bids below. A press on a level puts its price in the ticket.

import { el, fill, panel } from "./dom.js";
import { count, padded, places } from "./format.js";

export function ladderPanel(pick) {
  const [asks, spread, bids] = ["side asks", "spread", "side bids"].map((style) => el("div", { class: style }));

  function show(book) {
    const levels = [...book.bids, ...book.asks];
    const largest = Math.max(...levels.map((level) => level.size));
    const decimals = Math.max(2, ...levels.map((level) => places(level.price)));
    const rung = (tone, national) => (level) => {
      const bar = { backgroundSize: `${Math.max(2, (100 * level.size) / largest)}% 100%` };
      const cells = [
        el("span", { class: "size", style: bar }, count(level.size)),
        el("span", { class: `price ${tone}` }, padded(level.price, decimals)),
        el("span"),
      ];
      const style = level.price === national?.price ? "level national" : "level";
      return el(
        "div",
        { class: style, onpointerdown: () => pick(level.price) },
        tone === "buy" ? cells : cells.reverse(),
      );
    };
    fill(bids, book.bids.map(rung("buy", book.nbb)));
    fill(asks, book.asks.map(rung("sell", book.nbo)));
    spread.textContent = levels.length
      ? `NBBO ${book.nbb?.price ?? "–"} × ${book.nbo?.price ?? "–"}`
      : "No displayed orders";
  }

  return { element: panel("ladder", "Depth", null, asks, spread, bids), show };
}
