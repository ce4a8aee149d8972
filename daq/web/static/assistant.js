// The loading assistant: the target before it begins, and the live view while it is under way.

import { element, number, pause, post, quantity, row, sentence, toSi } from "./common.js";

const LOOK_MS = 500;
const OLD_S = 4;
const NEAR_SHARE = 0.1; // within this of the target, the bar shows only that last stretch
const TONES = { low: "warn", "on target": "good", high: "bad", unknown: "idle" };

const byId = (id) => document.getElementById(id);

function linkTargetToRatio(ratio) {
  const target = document.querySelector("[name=target_kn]");
  const failureKn = Number(ratio.dataset.failureKn);
  const warn = () => (byId("ratio-warning").hidden = !(Number(ratio.value) > Number(ratio.dataset.limit) + 0.05));
  ratio.addEventListener("input", () => {
    target.value = number((failureKn * ratio.value) / 100, "kn");
    warn();
  });
  target.addEventListener("input", () => {
    ratio.value = ((100 * toSi(Number(target.value), "kn")) / failureKn).toFixed(1);
    warn();
  });
}

function showBar(forceKn, live) {
  const [targetKn, lowPct, highPct] = [live.targetKn, live.lowPct, live.highPct].map(Number);
  const near = live.action !== "unload" && forceKn > (1 - NEAR_SHARE) * targetKn;
  const [from, to] = [near ? 1 - NEAR_SHARE : 0, 1 + NEAR_SHARE / 2];
  const place = (share) => Math.min(Math.max((100 * (share - from)) / (to - from), 0), 100);
  byId("fill").style.width = `${place(forceKn / targetKn)}%`;
  byId("target").style.left = `${place(1)}%`;
  byId("band").style.left = `${place(1 - lowPct / 100)}%`;
  byId("band").style.right = `${100 - place(1 + highPct / 100)}%`;
  byId("gauge-from").textContent = quantity(from * targetKn, "kn");
  byId("gauge-to").textContent = quantity(to * targetKn, "kn");
}

function specimenRow(look) {
  const strain = (value) => (value === null ? "–" : number(value, "", 0));
  const verdict = element("td", "", "end");
  if (look.off_centre) verdict.append(element("span", "Off centre", "badge warn"));
  else if (look.eccentricity_mm !== null) verdict.append(element("span", "Centred", "badge good"));
  return row(
    element("th", look.specimen),
    element("td", look.gauges_microstrain.map(strain).join(" / "), "number"),
    element("td", strain(look.mean_microstrain), "number"),
    element("td", quantity(look.eccentricity_mm, "mm"), "number"),
    verdict,
  );
}

function showTrouble(text) {
  byId("trouble").hidden = !text;
  if (text && byId("trouble").textContent !== sentence(text)) byId("trouble").textContent = sentence(text);
}

function showLook(look, live) {
  byId("force").textContent = quantity(look.force_kn, "kn");
  const near = live.action !== "unload" && look.off_pct !== null && look.off_pct > -50;
  byId("off").textContent = near ? `(${look.off_pct > 0.05 ? "+" : ""}${number(look.off_pct)} %)` : "";
  if (byId("advice").textContent !== look.advice) byId("advice").textContent = look.advice;
  byId("advice").className = `badge large ${TONES[look.verdict]}`;
  byId("stress").hidden = look.stress_ratio === null;
  byId("stress-pct").textContent = `${number(100 * look.stress_ratio)} %`;
  byId("over-limit").hidden = !look.over_limit;
  showBar(look.force_kn ?? 0, live);
  byId("specimen-looks").tBodies[0].replaceChildren(...look.specimens.map(specimenRow));
  showTrouble(look.trouble);
  if (look.force_kn === null && byId("dial")) byId("dial").hidden = false;
}

async function watch(live) {
  let forceKn = 0;
  let readAt = Date.now();
  // Nobody may pump against a number that has frozen.
  setInterval(() => {
    const ageS = Math.round((Date.now() - readAt) / 1000);
    document.querySelector(".dial").classList.toggle("old", ageS > OLD_S);
    byId("look-age").textContent = ageS > OLD_S ? `${ageS} s old: wait before you pump` : "live";
  }, 250);
  byId("live").addEventListener("click", async ({ target }) => {
    const { stroke, jackTo } = target.dataset;
    if (stroke === undefined && jackTo === undefined) return;
    forceKn = Math.max(stroke ? forceKn + stroke * live.targetKn : jackTo * live.targetKn, 0);
    await post("/api/simulator/jack", { rig: live.rig, kn: forceKn }).catch((error) => showTrouble(error.message));
  });
  const saving = () => document.querySelector(".primary:disabled");
  for (; ; await pause(LOOK_MS)) {
    if (document.hidden || saving()) continue;
    try {
      const look = await post("/api/assistant/look", { rig: live.rig });
      if (look.action !== live.action && !saving()) return location.reload(); // ended elsewhere
      [forceKn, readAt] = [look.force_kn ?? forceKn, Date.now() - 1000 * look.age_s];
      showLook(look, live);
    } catch (error) {
      showTrouble(error.message);
    }
  }
}

if (byId("ratio")) linkTargetToRatio(byId("ratio"));
if (byId("live")) watch(byId("live").dataset);
