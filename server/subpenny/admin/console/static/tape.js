// The instrument's prints, coloured by their tick. A click on one offers to correct or bust it.

import { amend } from "./amend.js";
import { badge, el, panel } from "./dom.js";
import { clockTime, count, padded, places } from "./format.js";
import { table } from "./table.js";

const ROWS = 60;
const NOTES = {
  busted: () => badge("bust", "bad"),
  corrected: () => badge("corr", "warn"),
  complex: () =>
    el("span", { title: "Part of a complex trade: it can be busted, but not corrected" }, badge("cplx", "info")),
};
const COLUMNS = [
  ["Time", (print) => el("span", { class: "dim" }, clockTime(print.time))],
  ["Price", (print) => el("span", { class: print.tone }, print.shown), "num"],
  ["Size", (print) => count(print.qty), "num"],
  ["", (print) => NOTES[print.amended ?? (print.complex && "complex")]?.(), "num"],
];

export function tapePanel() {
  const rows = table(COLUMNS, {
    key: (print) => print.trade_id,
    choose: (print) => print.amended === "busted" || amend(print),
    rowClass: (print) => print.amended,
    ifEmpty: "No trades since the exchange started.",
  });

  function show(prints) {
    const decimals = Math.max(...prints.slice(0, ROWS).map((print) => places(print.price)));
    let tone = "";
    const ticked = prints.toReversed().map((print, at, oldestFirst) => {
      const change = at && print.price - oldestFirst[at - 1].price;
      tone = change > 0 ? "buy" : change < 0 ? "sell" : tone;
      return { ...print, tone, shown: padded(print.price, decimals) };
    });
    rows.show(ticked.slice(-ROWS).reverse());
  }

  return { element: panel("tape", "Tape", null, rows.element), show };
}
