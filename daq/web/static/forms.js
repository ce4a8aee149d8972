// A form with data-api is sent there as JSON, in SI. Its data-then says what follows.

import { Refusal, element, localTime, post, row, sentence, toSi } from "./common.js";

const NAME_KEY = "creeplab.name";

function numberIn(text, field) {
  if (!Number.isFinite(Number(text))) {
    throw new Refusal(`“${text}” is not a number; write decimals with a point`, 400);
  }
  return toSi(Number(text), field.dataset.number);
}

function valueOf(field) {
  if (field.type === "checkbox") return true;
  const convert = (text) => ("number" in field.dataset ? numberIn(text, field) : text);
  if (!("list" in field.dataset)) return convert(field.value);
  return field.value.trim().split(/,?\s+|;\s*/).filter(Boolean).map(convert);
}

function bodyOf(form) {
  const given = [...form.querySelectorAll("[name]")].filter(
    (field) => field.value !== "" && (field.checked || !["checkbox", "radio"].includes(field.type)),
  );
  return Object.fromEntries(given.map((field) => [field.name, valueOf(field)]));
}

function fillNames() {
  for (const field of document.querySelectorAll("[name=by]")) {
    field.value = localStorage.getItem(NAME_KEY) ?? "";
  }
}

function showValues(reading) {
  const rows = reading.values.map((cell) =>
    row(
      element("td", cell.channel),
      element("td", cell.quantity),
      element("td", cell.value === null ? "–" : Number(cell.value.toPrecision(7)), "number"),
      element("td", cell.problem ?? ""),
    ),
  );
  document.querySelector("#values tbody").replaceChildren(...rows);
  document.getElementById("values").hidden = false;
  const missing = reading.values.filter((cell) => cell.value === null).length;
  const failures = Object.entries(reading.failures).map(([name, why]) => ` ${name}: ${why}.`);
  const count = `${rows.length - missing} values${missing ? `, and ${missing} missing` : ""}`;
  return `Stored at ${localTime(reading.time)}: ${count}.${failures.join("")}`;
}

const AFTER = {
  reload: () => location.replace(location.pathname),
  done: (answer) => location.replace(`${location.pathname}?done=${answer.entry}`),
  values: showValues,
  "": (answer) => `Saved as entry ${answer.entry} in the journal.`,
};

// A confirmation holds for the values that were questioned, and no others.
function offerConfirmation(form, wanted) {
  const label = form.querySelector("[data-confirm]");
  if (!label) return;
  label.hidden = !wanted;
  label.querySelector("input").checked = false;
}

async function send(form) {
  const [outcome, button] = [form.querySelector(".outcome"), form.querySelector(".primary")];
  if (button.disabled) return;
  button.disabled = true;
  outcome.classList.remove("refused");
  outcome.textContent = "Working…";
  try {
    const body = bodyOf(form);
    const answer = await post(form.dataset.api, body);
    localStorage.setItem(NAME_KEY, body.by);
    const message = AFTER[form.dataset.then](answer);
    if (!message) return; // the page is leaving
    outcome.textContent = message;
    form.reset();
    offerConfirmation(form, false);
    fillNames();
    form.closest("dialog")?.close();
    document.dispatchEvent(new Event("saved"));
  } catch (error) {
    const unsure = error.status === 0 ? " Look in the journal before you try again." : "";
    outcome.textContent = sentence(error.message) + unsure;
    outcome.classList.add("refused");
    offerConfirmation(form, error.status === 409);
  }
  button.disabled = false;
}

document.addEventListener("submit", (event) => {
  if (!event.target.dataset.api) return;
  event.preventDefault();
  send(event.target);
});

document.addEventListener("input", ({ target }) => {
  if (target.form && !["accept", "by", "note"].includes(target.name)) offerConfirmation(target.form, false);
});

document.addEventListener("click", (event) => {
  event.target.closest("[data-close]")?.closest("dialog").close();
  const opener = event.target.closest("[data-open]");
  if (!opener) return;
  const dialog = document.getElementById(opener.dataset.open);
  const { id, fields, about } = opener.dataset;
  if (id) dialog.querySelector("[type=hidden]").value = id;
  for (const [name, value] of Object.entries(JSON.parse(fields ?? "{}"))) {
    dialog.querySelector(`[name=${name}]`).value = value;
  }
  if (about) dialog.querySelector("[data-about]").textContent = about;
  dialog.querySelector(".outcome").textContent = "";
  dialog.showModal();
});

fillNames();
