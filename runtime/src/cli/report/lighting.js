"use strict";
// Shows one row of a chart: its locations and edges in the diagrams, and its values.

/**
 * @param {Element} row
 * @param {string} name
 * @returns {string[]}
 */
function listed(row, name) {
  return row.dataset[name].split("\n").filter(Boolean);
}

/**
 * A row has only what changed, so this adds up those before it.
 * @param {Element} trace
 * @param {Element} chosen
 * @returns {void}
 */
function light(trace, chosen) {
  /** @type {Map<string, string>} by process */
  const locations = new Map();
  /** @type {Map<string, string>} by name */
  const values = new Map();
  for (const row of trace.querySelectorAll(".entry")) {
    listed(row, "locations").forEach((location) => locations.set(location.split("-")[0], location));
    listed(row, "values").forEach((value) => values.set(value.split(" = ")[0], value));
    if (row === chosen) break;
  }
  document.querySelectorAll(".lit").forEach((element) => element.classList.remove("lit"));
  chosen.classList.add("lit");
  for (const name of [...locations.values(), ...listed(chosen, "edges")]) {
    for (const element of document.getElementsByClassName(name)) element.classList.add("lit");
  }

  const changed = new Set(chosen.dataset.at === "0" ? [] : listed(chosen, "values"));
  const list = trace.querySelector(".values");
  list.replaceChildren();
  for (const value of values.values()) {
    const item = list.appendChild(document.createElement("li"));
    item.textContent = value;
    item.classList.toggle("changed", changed.has(value));
  }
  for (const element of [
    list.querySelector(".changed"),
    document.querySelector(".edge.lit"),
    chosen.querySelector("circle") ?? chosen.querySelector("text"),
  ]) {
    const block = chosen.contains(element) ? "center" : "nearest";
    element?.scrollIntoView({ block, inline: "nearest" });
  }
}

document.addEventListener("click", (event) => {
  event.target.closest("figcaption")?.parentElement.classList.toggle("enlarged");
});
