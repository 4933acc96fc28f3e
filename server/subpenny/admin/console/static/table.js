// A live table. A row that has not changed keeps its element, so clicks, focus and selected text survive an update.

import { el, empty } from "./dom.js";

/**
 * Each column is [heading, cell of an item, class]. `key` names an item, `choose` makes the rows clickable, and
 * `rowClass` styles one.
 */
export function table(columns, { key, ifEmpty, choose, rowClass = () => null }) {
  const body = el("tbody");
  const head = el(
    "tr",
    {},
    columns.map(([heading, , style]) => el("th", { class: style }, heading)),
  );
  const note = empty("");
  let rows = new Map();
  let chosen = null;

  function build(item) {
    const cells = columns.map(([, cell, style]) => {
      const content = cell(item);
      return el("td", { class: style, title: typeof content === "string" && content.length > 14 && content }, content);
    });
    const clickable = choose && {
      tabindex: 0,
      onclick: (event) => event.target.closest("button") || choose(item),
      onkeydown: (event) => event.key === "Enter" && event.target === event.currentTarget && choose(item),
    };
    return el("tr", { class: rowClass(item), ...clickable }, cells);
  }

  function show(items, whyEmpty = ifEmpty) {
    const before = rows;
    rows = new Map();
    for (const item of items) {
      const state = JSON.stringify(item);
      const name = key ? key(item) : state;
      rows.set(name, before.get(name)?.state === state ? before.get(name) : { state, element: build(item) });
    }
    for (const [name, row] of before) if (rows.get(name) !== row) row.element.remove();
    let place = body.firstChild;
    for (const { element } of rows.values()) {
      if (element === place) place = place.nextSibling;
      else body.insertBefore(element, place);
    }
    note.textContent = whyEmpty;
    note.hidden = items.length > 0;
    mark(chosen);
  }

  function mark(name) {
    chosen = name;
    for (const [each, row] of rows) row.element.classList.toggle("chosen", each === name);
  }

  return { element: el("div", {}, el("table", {}, el("thead", {}, head), body), note), show, mark };
}
