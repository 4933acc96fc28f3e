// Builds elements. A string only ever becomes a text node or an attribute's value, so a client's text stays text.

const SVG = "http://www.w3.org/2000/svg";

function dress(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") element.addEventListener(name.replace(/^on/, ""), value);
    else if (name === "style")
      Object.assign(element.style, value); // the policy forbids the attribute
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** el("button", {class: "danger", onclick: halt}, "Halt") */
export const el = (tag, attributes, ...children) => dress(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) => dress(document.createElementNS(SVG, tag), attributes, children);

/** Replaces an element's children. Arrays are flattened, and null and false left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

/** A titled box, with `tools` at the right of its title. */
export function panel(id, title, tools, ...body) {
  const head = el("header", {}, el("h2", {}, title), el("div", { class: "tools" }, tools));
  return el("section", { id, class: "panel" }, head, el("div", { class: "body" }, body));
}

export const field = (label, control) => el("label", { class: "field" }, el("span", {}, label), control);

export const input = (name, attributes) =>
  el("input", { name, autocomplete: "off", spellcheck: "false", ...attributes });

/** Each choice is a value, or a value and its label. */
export function select(name, choices, attributes) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  return el(
    "select",
    { name, ...attributes },
    pairs.map(([value, label]) => el("option", { value }, label)),
  );
}

/** The tone is "good", "bad", "warn" or "info". */
export const badge = (text, tone = "") => el("span", { class: `badge ${tone}` }, text);

export const empty = (text) => el("p", { class: "empty" }, text);

/** Says how an action went, for a few seconds. */
export function toast(text, tone = "good") {
  const note = el("div", { class: `toast ${tone}`, onclick: () => note.remove() }, text);
  document.getElementById("toasts").append(note);
  setTimeout(() => note.remove(), tone === "bad" ? 8000 : 3000);
}
