// Sends the user's commands to tagen, and loads the page again once the model's file has changed.

const POLL_MILLISECONDS = 400;
/** @type {HTMLElement} */
const panel = document.querySelector(".trace");
/** @type {Promise<void>} the last command, for which the next one waits */
let underWay = Promise.resolve();

/**
 * The query of this page's address holds the token.
 * @param {string} path
 * @param {RequestInit} [options]
 * @returns {Promise<string>}
 */
async function request(path, options) {
  const response = await fetch(path + location.search, options);
  if (!response.ok) throw new Error(await response.text());
  return response.text();
}

/**
 * @param {string} text
 * @returns {void}
 */
function tell(text) {
  panel.querySelector(".news").textContent = text;
}

/** @returns {void} */
function showPresent() {
  const at = panel.querySelector(".present").dataset.at;
  light(panel, panel.querySelector(`.entry[data-at="${at}"]`));
  mark("enabled", [...panel.querySelectorAll(".steps button")]);
  mark("pointed", []);
}

/**
 * Gives a class to the edges of these steps, and to no others.
 * @param {string} name
 * @param {Element[]} steps
 * @returns {void}
 */
function mark(name, steps) {
  document.querySelectorAll(`.${name}`).forEach((edge) => edge.classList.remove(name));
  for (const edge of steps.flatMap((step) => listed(step, "edges"))) {
    for (const element of document.getElementsByClassName(edge)) element.classList.add(name);
  }
}

/**
 * @param {string} command
 * @returns {void}
 */
function send(command) {
  if (command.startsWith("ask")) tell("Searching...");
  underWay = underWay
    .then(() => request("/command", { method: "POST", body: command }))
    .then((html) => {
      panel.innerHTML = html;
      showPresent();
    })
    .catch((error) => tell(`tagen does not answer: ${error.message}`));
}

/** @returns {Promise<void>} */
async function poll() {
  try {
    if ((await request("/edition")) !== EDITION) return location.reload();
  } catch (error) {
    tell(`tagen does not answer: ${error.message}`);
  }
  setTimeout(poll, POLL_MILLISECONDS);
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-command]");
  const row = target.closest(".entry");
  const edge = target.closest(".edge")?.classList[1];
  if (button) send(button.dataset.command);
  else if (row) send(`goto ${row.dataset.at}`);
  else if (edge) send(`why #${edge.slice(1)}`);
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  send(`${event.target.dataset.prefix} ${event.target.querySelector("input").value}`);
});

document.addEventListener("keydown", ({ key, target }) => {
  const command = { ArrowLeft: "back", ArrowRight: "next" }[key];
  if (command && target.tagName !== "INPUT") send(command);
});

panel.addEventListener("mouseover", ({ target }) => {
  mark("pointed", [target.closest(".steps button")].filter(Boolean));
});

showPresent();
poll();
