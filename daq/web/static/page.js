// Every page: keeps itself current, and says loudly when it cannot.

import { Chart } from "./chart.js";
import { get, localTime, pause } from "./common.js";
import "./forms.js";

const PULSE_MS = 3000;
const REDRAW_MS = 60000; // times such as "in 3 h" move on without new data
const CHARTS_MS = 20000;

const charts = [...document.querySelectorAll("[data-chart]")].map((figure) => new Chart(figure));
const byId = (id) => document.getElementById(id);
let revision = document.body.dataset.revision;
let answered = Date.now();
let redrawn = Date.now();
let charted = { revision, at: Date.now() };

function warn(text, id = "stale") {
  if (byId(id).textContent !== text) byId(id).textContent = text;
  byId(id).hidden = !text;
}

async function redraw() {
  const regions = document.querySelectorAll("[data-live]");
  if (!regions.length) return;
  const response = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const region of regions) {
    const fresh = page.getElementById(region.id);
    if (!fresh) region.hidden = true; // what it shows no longer holds
    else if (region.isConnected && !fresh.isEqualNode(region)) replace(region, fresh);
  }
  redrawn = Date.now();
}

// The keyboard keeps its place, and so does a table that was scrolled sideways.
function replace(region, fresh) {
  const name = (control) => control.id || control.getAttribute("href") + control.textContent;
  const focused = region.contains(document.activeElement) && name(document.activeElement);
  const scrolled = region.querySelector(".scroll")?.scrollLeft;
  region.replaceWith(fresh);
  if (scrolled) fresh.querySelector(".scroll")?.scrollTo(scrolled, 0);
  const controls = [...fresh.querySelectorAll("a, button")];
  controls.find((control) => name(control) === focused)?.focus({ preventScroll: true });
}

async function beat() {
  try {
    const pulse = await get("/api/pulse");
    const lags = document.querySelector("[data-lags]");
    if (pulse.revision !== revision || lags || Date.now() - redrawn > REDRAW_MS) await redraw();
    [revision, answered] = [pulse.revision, Date.now()];
    warn(pulse.warning);
    warn(pulse.unwatched, "unwatched");
    byId("age").textContent = pulse.age;
    byId("alarm-count").textContent = pulse.unattended_alarms;
    byId("alarm-count").hidden = !pulse.unattended_alarms;
    const due = charted.revision !== revision && Date.now() - charted.at > CHARTS_MS;
    if (due) charted = { revision, at: Date.now() };
    for (const chart of charts) if (due || chart.behind) chart.load();
  } catch (error) {
    const cause = error.status === 401 ? "You are logged out" : "The station does not answer";
    warn(`${cause}. This page has not been updated since ${localTime(answered)}.`);
    byId("age").textContent = "unknown";
  }
}

for (const button of document.querySelectorAll("button[data-units]")) {
  button.addEventListener("click", () => {
    document.cookie = `creeplab_units=${button.dataset.units}; path=/; max-age=31536000; samesite=lax`;
    location.reload();
  });
}

document.addEventListener("saved", () => {
  charted.at = 0;
  beat();
});
document.addEventListener("visibilitychange", () => document.hidden || beat());

(async () => {
  for (;;) {
    await pause(PULSE_MS);
    if (!document.hidden) await beat();
  }
})();
