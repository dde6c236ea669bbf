// Steps through one trace of a report at a time.

/** @type {HTMLElement[]} */
const traces = [...document.querySelectorAll(".trace")];
let shown = traces[0];
let position = 0;

/**
 * @param {HTMLElement} trace
 * @param {number} wanted the row to show
 * @returns {void}
 */
function show(trace, wanted) {
  const rows = trace.querySelectorAll(".entry");
  shown = trace;
  position = Math.max(0, Math.min(wanted, rows.length - 1));
  traces.forEach((other) => (other.hidden = other !== trace));
  light(trace, rows[position]);
}

for (const trace of traces) {
  trace.querySelector(".first").onclick = () => show(trace, 0);
  trace.querySelector(".back").onclick = () => show(trace, position - 1);
  trace.querySelector(".forth").onclick = () => show(trace, position + 1);
  trace.querySelector(".last").onclick = () => show(trace, Infinity);
  trace.querySelectorAll(".entry").forEach((row, at) => (row.onclick = () => show(trace, at)));
  document.querySelector(`[data-trace=${trace.id}]`).onclick = () => show(trace, 0);
}

if (shown) {
  show(shown, 0);
  document.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) show(shown, position + step);
  };
}
