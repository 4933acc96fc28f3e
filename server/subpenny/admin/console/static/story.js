// One order's explanation. It is read from the journal, so it is asked for only when the order has changed.

import { get, poll } from "./api.js";
import { el, empty, fill, panel } from "./dom.js";
import { clockTime } from "./format.js";

const STEPS_SHOWN = 300;
const LONGEST_WAIT_MS = 30_000; // an old order is a long search

export function storyPanel(signal) {
  let opened = null; // the order's id, and its state when its story was last read
  const reread = el("button", { hidden: true, onclick: () => open(opened.orderId) }, "Refresh");
  const element = panel("story", "Explanation", reread, empty("Choose an order to read what happened to it, and why."));

  const refresh = poll(signal, 1000, read, LONGEST_WAIT_MS);

  async function read() {
    const reading = opened;
    if (!reading) return;
    const state = JSON.stringify(await get(["orders", reading.orderId]).catch((error) => error.status));
    if (state === reading.state) return;
    const told = await get(["orders", reading.orderId, "explain"]).then(render, (error) => empty(error.message));
    reading.state = state;
    if (reading === opened) fill(element.lastChild, told);
  }

  function open(orderId) {
    opened = { orderId };
    reread.hidden = false;
    refresh();
  }

  return { element, open };
}

function render(story) {
  const hidden = story.steps.length - STEPS_SHOWN;
  const names = [story.session, story.clordid, story.order_id, ...story.instructions];
  return [
    el("h3", {}, story.order),
    el("p", { class: "terms" }, names.join(" · ")),
    hidden > 0 && empty(`${hidden} earlier steps are left out here; subpenny explain prints them all.`),
    el("ol", {}, story.steps.slice(-STEPS_SHOWN).map(step)),
  ];
}

function step({ time, text, nbb, nbo }) {
  const market = (nbb || nbo) && el("span", {}, `NBBO ${nbb ?? "–"} × ${nbo ?? "–"}`);
  return el("li", {}, el("div", { class: "mono dim" }, el("span", { title: time }, clockTime(time)), market), text);
}
