// What a chart does: loading, zooming by pointer or keyboard, and hiding lines.

import { element, get, localTime, sentence } from "./common.js";
import { draw, styles, swatch } from "./drawing.js";

const DETAIL_AFTER_MS = 300;
const LEAST_DRAG_PX = 12;
const LEAST_SPAN_DAYS = 1e-4;
const KEYS = { "+": "in", "=": "in", "-": "out", 0: "reset", Escape: "reset", ArrowLeft: "left", ArrowRight: "right" };
const MOVES = { in: [0.25, 0.75], out: [-0.5, 1.5], left: [-0.25, 0.75], right: [0.25, 1.25] };
const HELP = "Drag across it to zoom; or use the keys +, −, 0 and the arrows.";

export class Chart {
  behind = false; // worth loading again soon
  #whole = null;
  #detail = null; // of the zoomed span, with more of its readings
  #zoom = null;
  #log = null;
  #hidden = new Set();
  #plot = null;
  #timer = 0;
  #loading = false;
  #dragging = false;

  constructor(figure) {
    this.part = (selector) => figure.querySelector(selector);
    this.url = `${figure.dataset.chart}&units=${document.body.dataset.system}`;
    const holder = this.part(".plot");
    figure.addEventListener("click", ({ target }) => {
      if (!this.#plot) return;
      if (target.dataset.zoom) this.#move(target.dataset.zoom);
      if (target.dataset.scale) {
        this.#log = target.dataset.scale === "log";
        this.#zoomTo(null);
      }
    });
    holder.addEventListener("dblclick", () => this.#plot && this.#zoomTo(null));
    holder.addEventListener("keydown", (event) => {
      if (!this.#plot || !(event.key in KEYS) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      this.#move(KEYS[event.key]);
    });
    new ResizeObserver(() => this.#plot?.setSize({ width: holder.clientWidth, height: holder.clientHeight })).observe(holder);
    this.load();
  }

  async load() {
    if (this.#loading || this.#dragging) return;
    this.#loading = true;
    try {
      const data = await get(this.url);
      const changed = JSON.stringify(data) !== JSON.stringify(this.#whole);
      [this.#whole, this.behind] = [data, data.lags];
      this.#log ??= data.log;
      if (changed) this.#label();
      if (changed && this.#zoom) await this.#loadDetail();
      else if (changed) this.#draw();
      this.#remark();
    } catch (error) {
      this.behind = error.status !== 400;
      this.part(".remark").textContent = `This chart is not current. ${sentence(error.message)}`;
    }
    this.#loading = false;
  }

  #label() {
    const data = this.#whole;
    this.part("h2").textContent = data.title;
    this.part(".plot").ariaLabel = `Chart of ${data.title}. ${HELP}`;
    this.part(".doubt").hidden = !data.doubt;
    this.part(".doubt").textContent = data.doubt && `In doubt where hatched: ${data.doubt}.`;
    this.part("[data-scale]").parentElement.hidden = !data.days_axis;
    const labels = data.lines.map((line) => line.label);
    const legend = this.part(".legend");
    if (legend.textContent === labels.join("")) return;
    const buttons = styles(data.lines).map((style, n) => this.#key(labels[n], style));
    legend.replaceChildren(...buttons);
  }

  #key(label, style) {
    const button = Object.assign(element("button", label), { type: "button" });
    button.prepend(swatch(style));
    button.ariaPressed = !this.#hidden.has(label);
    button.addEventListener("click", () => {
      if (!this.#hidden.delete(label)) this.#hidden.add(label);
      button.ariaPressed = !this.#hidden.has(label);
      this.#draw();
    });
    return button;
  }

  #remark() {
    const { as_of: asOf, lags, remark } = this.#whole;
    const state = this.#plot ? `Readings up to ${localTime(asOf)}` : "There is nothing to draw yet";
    const text = `${state}${lags ? "; updating" : ""}. ${remark}`;
    if (this.part(".remark").textContent !== text) this.part(".remark").textContent = text;
  }

  // All of it. A linear axis would be nearly empty if it ran on to a forecast's 50 years.
  #fullSpan() {
    const known = (line) => line.days.filter((days, n) => line.values[n] !== null && (!this.#log || days > 0));
    const measured = this.#whole.lines.filter(({ role }) => ["measured", "mean", "raw"].includes(role));
    const days = measured.flatMap(known).sort((day, other) => day - other);
    if (!days.length) return null;
    const [first, last] = [days[0], days.at(-1)];
    const end = Math.max(...this.#whole.lines.map((line) => line.days.at(-1) ?? last));
    if (this.#log) return [Math.max(first, last / 1e4), Math.max(end, 2 * first)];
    return [first > 0 && first < last / 100 ? 0 : first, Math.max(Math.min(end, Math.max(2 * last, 365)), first + LEAST_SPAN_DAYS)];
  }

  #draw() {
    const span = this.#zoom ?? this.#fullSpan();
    this.#plot?.destroy();
    const view = { log: this.#log, span, hidden: this.#hidden };
    this.#plot = span && draw(this.part(".plot"), this.#detail ?? this.#whole, view);
    this.#dragging = false;
    for (const button of this.part(".tools").querySelectorAll("[data-scale]")) {
      button.ariaPressed = (button.dataset.scale === "log") === this.#log;
    }
    const hide = this.#whole.lines.map((line, n) => (this.#hidden.has(line.label) ? `&hide=${n}` : ""));
    this.part("[data-download]").href = `${this.#spanUrl()}&format=csv${hide.join("")}`;
    if (this.#plot) this.#allowDrag(this.#plot);
  }

  #spanUrl() {
    return this.url + (this.#zoom ? `&since_days=${this.#zoom[0].toFixed(8)}&until_days=${this.#zoom[1].toFixed(8)}` : "");
  }

  // uPlot's own dragging knows only the mouse.
  #allowDrag(plot) {
    const { over } = plot;
    const place = (event) => Math.min(Math.max(event.clientX - over.getBoundingClientRect().left, 0), over.clientWidth);
    let start = 0;
    const select = (end) =>
      plot.setSelect({ left: Math.min(start, end), width: Math.abs(end - start), top: 0, height: over.clientHeight }, false);
    over.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      [start, this.#dragging] = [place(event), true];
      over.setPointerCapture(event.pointerId);
    });
    over.addEventListener("pointermove", (event) => this.#dragging && select(place(event)));
    over.addEventListener("pointerup", (event) => {
      const ends = [start, place(event)].sort((px, other) => px - other);
      if (this.#dragging && ends[1] - ends[0] >= LEAST_DRAG_PX) this.#zoomTo(ends.map((at) => plot.posToVal(at, "x")));
    });
    over.addEventListener("lostpointercapture", () => {
      this.#dragging = false;
      select(start);
    });
  }

  #move(how) {
    if (how === "reset") return this.#zoomTo(null);
    const [to, back] = this.#log ? [Math.log, Math.exp] : [Number, Number];
    const full = this.#fullSpan();
    if (!full) return;
    const [low, high] = (this.#zoom ?? full).map(to);
    const [first, last] = full.map(to);
    const [left, right] = MOVES[how].map((share) => low + share * (high - low));
    if (right - left >= 0.999 * (last - first)) return this.#zoomTo(null);
    const shift = Math.max(first - left, 0) + Math.min(last - right, 0);
    this.#zoomTo([back(left + shift), back(right + shift)]);
  }

  #zoomTo(span) {
    if (span && span[1] - span[0] < LEAST_SPAN_DAYS) return;
    [this.#zoom, this.#detail] = [span, null];
    this.#draw();
    clearTimeout(this.#timer);
    if (span) this.#timer = setTimeout(() => this.#loadDetail(), DETAIL_AFTER_MS);
  }

  async #loadDetail() {
    const zoom = this.#zoom;
    const detail = await get(this.#spanUrl()).catch(() => null); // the thinned lines will do
    if (zoom !== this.#zoom || this.#dragging) return;
    this.#detail = detail;
    this.#draw();
  }
}
