// Orders, each of which opens to its explanation, and the day's trades.

import { amend } from "./amend.js";
import { control, get, poll } from "./api.js";
import { badge, el, input } from "./dom.js";
import { count, instrument, side } from "./format.js";
import { switcher } from "./switcher.js";
import { table } from "./table.js";

const ROWS = 50;
const STATUSES = {
  pending: ["pending", "warn"],
  new: ["open", "info"],
  partially_filled: ["partial", "info"],
  filled: ["filled", "good"],
  canceled: ["canceled", "dim"],
  rejected: ["rejected", "bad"],
};

function cancelButton({ order_id: id, clordid }) {
  const onclick = () => control("POST", ["orders", id, "cancel"], null, `Sent the cancel of ${clordid}`);
  return el("button", { class: "danger", title: "Cancel", "aria-label": "Cancel", onclick }, "✕");
}

const parties = (trade, buying) =>
  trade.sides
    .filter((each) => (each.side === "buy") === buying)
    .map((each) => each.session)
    .join(", ") || "(away)";

const ORDER_COLUMNS = [
  ["Session", (order) => order.session, "name"],
  ["ClOrdID", (order) => order.clordid, "wide"],
  ["Symbol", (order) => instrument(order.symbol), "symbol"],
  ["Side", (order) => side(order.side)],
  ["Qty", (order) => count(order.qty), "num"],
  ["Price", (order) => order.price ?? "–", "num name"],
  ["Filled", (order) => count(order.filled || null), "num"],
  ["Average", (order) => order.filled > 0 && order.average_price, "num name roomy"],
  ["Leaves", (order) => count(order.leaves || null), "num roomy"],
  ["Status", (order) => badge(...STATUSES[order.status])],
  ["", (order) => order.leaves > 0 && cancelButton(order), "num"],
];
const TRADE_COLUMNS = [
  ["Trade", (trade) => trade.trade_id, "wide"],
  ["Symbol", (trade) => instrument(trade.symbol), "symbol"],
  ["Qty", (trade) => count(trade.qty), "num"],
  ["Price", (trade) => trade.price, "num"],
  ["Buyer", (trade) => parties(trade, true), "name"],
  ["Seller", (trade) => parties(trade, false), "name"],
  ["", (trade) => el("button", { onclick: () => amend(trade) }, trade.complex ? "Bust" : "Bust or correct"), "num"],
];

export function blotterPanel(signal, explain) {
  const orders = table(ORDER_COLUMNS, {
    key: (order) => order.order_id,
    choose: (order) => open(order.order_id),
    ifEmpty: "No orders. Send one over FIX, or from the ticket.",
  });
  const trades = table(TRADE_COLUMNS, { key: (trade) => trade.trade_id, ifEmpty: "No trades today." });
  const oninput = () => refresh();
  const clordid = input("clordid", { placeholder: "ClOrdID", "aria-label": "Find a ClOrdID", size: 12, oninput });
  const [live, simulated] = ["live", "simulated"].map((name) => input(name, { type: "checkbox", oninput }));
  const filters = el(
    "div",
    { class: "tools" },
    clordid,
    el("label", {}, live, "Live"),
    el("label", {}, simulated, "Simulated"),
  );
  const { element, turn } = switcher(
    "blotter",
    [
      ["Orders", orders.element],
      ["Trades", trades.element],
    ],
    filters,
    oninput,
  );

  const refresh = poll(signal, 1000, async () => {
    filters.hidden = orders.element.hidden;
    const query = { clordid: clordid.value, live: live.checked, simulated: simulated.checked, limit: ROWS };
    if (filters.hidden) trades.show((await get(["trades"], { limit: ROWS })).trades);
    else orders.show((await get(["orders"], query)).orders);
  });

  function open(orderId) {
    turn("Orders");
    orders.mark(orderId);
    explain(orderId);
  }

  return { element, open };
}
