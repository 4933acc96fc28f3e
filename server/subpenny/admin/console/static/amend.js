// Bust and correct.

import { control } from "./api.js";
import { prompt } from "./dialog.js";
import { field, input, select } from "./dom.js";
import { count } from "./format.js";

const BUST = ["bust", "Bust it"];
const CORRECT = ["correct", "Correct its price"];

export async function amend({ trade_id: id, qty, price, complex }) {
  const newPrice = field("New price", input("price", { value: price }));
  const onchange = (event) => (newPrice.hidden = event.target.value === "bust");
  newPrice.hidden = true;
  const fields = [field("Action", select("action", complex ? [BUST] : [BUST, CORRECT], { onchange })), newPrice];
  const limit = complex ? " A complex trade is busted with all its legs, and cannot be corrected." : "";
  const given = await prompt(`Trade ${id}`, `${count(qty)} at ${price}. Both sides are told.${limit}`, "Apply", fields);
  if (given?.action === "bust") control("POST", ["trades", id, "bust"], null, `Busted ${id}`);
  else if (given) control("POST", ["trades", id, "correct"], { price: given.price }, `Corrected ${id}`);
}
