// The API, units and times. Users' text only ever reaches the page through textContent.

const units = JSON.parse(document.body.dataset.units); // name: [symbol, scale, offset]
const PATIENCE_MS = 15000;

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

async function answer(url, options) {
  let response;
  try {
    response = await fetch(url, options);
  } catch {
    throw new Refusal("the station does not answer", 0);
  }
  const body = await response.json().catch(() => ({}));
  if (!response.ok) throw new Refusal(body.detail ?? `error ${response.status}`, response.status);
  return body;
}

export const get = (url) => answer(url, { signal: AbortSignal.timeout(PATIENCE_MS) });

// No time limit: reading a few hundred vibrating wires takes minutes.
export const post = (url, body) =>
  answer(url, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  });

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export const toSi = (value, unit) => (unit ? (value - units[unit][2]) / units[unit][1] : value);

// `decimals` are those that suit the SI unit.
export function number(valueSi, unit, decimals = 1) {
  const [, scale, offset] = units[unit] ?? ["", 1, 0];
  const places = Math.max(0, decimals - Math.round(Math.log10(scale)));
  return (Number((valueSi * scale + offset).toFixed(places)) + 0).toFixed(places);
}

export const quantity = (valueSi, unit, decimals) =>
  valueSi === null ? "–" : `${number(valueSi, unit, decimals)} ${units[unit][0]}`;

// In the station's zone, wherever the browser is. Swedish writes dates as ISO 8601 does.
const clock = new Intl.DateTimeFormat("sv", {
  timeZone: document.body.dataset.zone,
  dateStyle: "short",
  timeStyle: "short",
});
export const localTime = (time) => clock.format(new Date(time));

export const sentence = (text) => text.replace(/^./, (letter) => letter.toUpperCase()).replace(/([^.?\s])\s*$/, "$1.");

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function row(...cells) {
  const made = element("tr");
  made.append(...cells);
  return made;
}
