// A question that has to be answered before anything else is done.

import { el } from "./dom.js";

/** A form's fields by name, with null for the blank ones. */
export const values = (form) =>
  Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim() || null]));

/** Resolves to the values of `fields`, or to null if the person backs out. */
export function prompt(title, text, action, fields = [], compulsory = false) {
  const back = !compulsory && el("button", { type: "button", onclick: () => dialog.close() }, "Back");
  const buttons = el("div", { class: "row" }, back, el("button", { class: "primary", value: "go" }, action));
  const form = el("form", { method: "dialog" }, el("h2", {}, title), el("p", {}, text), fields, buttons);
  const dialog = el("dialog", {}, form);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "go" ? values(form) : null);
    }),
  );
}
