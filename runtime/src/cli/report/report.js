"use strict";
// Steps through one trace at a time. Each column of a timeline says what to light up and what values to show.

/** @type {HTMLElement[]} */
const traces = [...document.querySelectorAll(".trace")];
let shown = traces[0];
let position = 0;

/**
 * @param {HTMLElement} trace
 * @param {number} wanted the entry to show
 * @returns {void}
 */
function show(trace, wanted) {
  const entries = [...trace.querySelectorAll(".entry")];
  shown = trace;
  position = Math.max(0, Math.min(wanted, entries.length - 1));
  for (const other of traces) {
    other.hidden = other !== trace;
    other.classList.toggle("shown", other === trace);
  }
  const entry = entries[position];
  document.querySelectorAll(".lit").forEach((element) => element.classList.remove("lit"));
  entry.classList.add("lit");
  entry.dataset.lit.split(" ").forEach((id) => document.getElementById(id).classList.add("lit"));

  const before = entries[Math.max(position - 1, 0)].dataset.values.split("\n");
  const items = entry.dataset.values.split("\n").filter(Boolean).map((value, at) => {
    const item = document.createElement("li");
    item.textContent = value;
    item.classList.toggle("changed", value !== before[at]);
    return item;
  });
  trace.querySelector(".values").replaceChildren(...items);
  const scroll = trace.querySelector(".scroll");
  scroll.scrollLeft = entry.getBBox().x - scroll.clientWidth / 2;
}

for (const trace of traces) {
  trace.querySelector(".back").onclick = () => show(trace, position - 1);
  trace.querySelector(".forth").onclick = () => show(trace, position + 1);
  trace.querySelectorAll(".entry").forEach((entry, at) => (entry.onclick = () => show(trace, at)));
  document.querySelector(`[data-trace=${trace.id}]`).onclick = () => show(trace, 0);
}

if (shown) {
  show(shown, 0);
  document.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) show(shown, position + step);
  };
}
