// How a chart looks: its lines, axes, marks and readout, as options for uPlot.

import { element, localTime } from "./common.js";

// Okabe and Ito's colours, which colour-blind readers can tell apart. Red and green come last.
const COLOURS = ["#0072B2", "#E69F00", "#CC79A7", "#56B4E9", "#D55E00", "#009E73"];
const DASHES = [[7, 3], [2, 3], [10, 3, 2, 3]];
const [INK, QUIET, GRID, BAND] = ["#17212b", "#566373", "#e6eaef", "#0072b222"];
const STYLES = {
  measured: (n) => ({ stroke: COLOURS[n % 6], width: 1.8 }),
  mean: () => ({ stroke: INK, width: 2.2 }),
  raw: () => ({ stroke: "#748190", width: 1 }),
  fit: () => ({ stroke: COLOURS[0], width: 1.5 }),
  forecast: () => ({ stroke: COLOURS[0], width: 2.2, dash: [8, 4] }),
  model: (n) => ({ stroke: [...COLOURS.slice(1), QUIET][n % 6], width: 1.5, dash: DASHES[n % 3] }),
  target: () => ({ stroke: QUIET, width: 1.2, dash: [6, 4] }),
  low: () => ({ stroke: "#7fb3d5", width: 1 }),
  high: () => ({ stroke: "#7fb3d5", width: 1 }),
};
const FONT = "13px system-ui, sans-serif";
const FEW_POINTS = 60;
const MS_PER_DAY = 86400e3;

export function styles(lines) {
  const seen = {};
  return lines.map(({ role }) => STYLES[role]((seen[role] = (seen[role] ?? -1) + 1)));
}

export function swatch(style) {
  const canvas = Object.assign(element("canvas"), { width: 26, height: 10 });
  const pen = Object.assign(canvas.getContext("2d"), { strokeStyle: style.stroke, lineWidth: style.width + 1 });
  pen.setLineDash(style.dash ?? []);
  pen.stroke(new Path2D("M0 5H26"));
  return canvas;
}

const short = (value, digits = 5) => String(Number(value.toPrecision(digits)));
const timeOf = (data, days) => localTime(Date.parse(data.origin) + days * MS_PER_DAY);

// Whole decades where there are several; else round steps, as on a linear axis.
function logTicks(_plot, _axis, min, max) {
  const decades = Math.log10(max / min);
  if (decades < 1) {
    const rough = (max - min) / 4;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [5, 2, 1].find((factor) => factor * power <= rough);
    return Array.from({ length: 11 }, (_, n) => (Math.ceil(min / step) + n) * step).filter((tick) => tick <= max);
  }
  const powers = Array.from({ length: Math.ceil(decades) + 1 }, (_, n) => 10 ** (Math.floor(Math.log10(min)) + n));
  const ticks = powers.flatMap((power) => (decades > 3 ? [power] : [power, 2 * power, 5 * power]));
  return ticks.filter((tick) => tick >= min && tick <= max);
}

// Noise just below zero must not cost the plot a whole step of its height.
function valueRange(_plot, min, max) {
  if (min === null) return [null, null];
  const [low, high] = uPlot.rangeNum(min, max, 0.1, true);
  return [min < 0 && -min < max / 50 ? -max / 50 : low, high];
}

function axes(data, log) {
  const common = { stroke: QUIET, font: FONT, labelFont: FONT, grid: { stroke: GRID, width: 1 }, ticks: { show: false }, gap: 8 };
  const plain = (_plot, ticks) => ticks.map((tick) => short(tick, 8));
  // Whole days are named by their noon, which summer time cannot move to another date.
  const dates = (_plot, ticks, _axis, _space, step) =>
    ticks.map((tick) => (step < 1 ? timeOf(data, tick).slice(5).replace(" ", "\n") : timeOf(data, tick + 0.5).slice(5, 10)));
  const days = data.days_axis
    ? { label: data.days_axis, values: plain, size: 28 }
    : { values: dates, size: 44, incrs: [1 / 288, 1 / 96, 1 / 24, 1 / 8, 1 / 4, 1 / 2, 1, 2, 7, 14, 28, 56, 112] };
  const logarithmic = log ? { splits: logTicks, filter: (_plot, ticks) => ticks } : {};
  return [
    { ...common, space: 70, ...days, ...logarithmic },
    { ...common, label: `${data.axis} (${data.unit})`, size: 66, values: plain },
  ];
}

// A span is shaded. An event is a dotted line, named where there is room.
function drawMarks(plot, marks) {
  const { ctx, bbox } = plot;
  const ratio = uPlot.pxRatio;
  const at = (days) => plot.valToPos(Math.max(days, plot.scales.x.min), "x", true);
  ctx.save();
  ctx.clip(new Path2D(`M${bbox.left} 0h${bbox.width}V${bbox.top + bbox.height}H${bbox.left}z`));
  Object.assign(ctx, { font: `${12 * ratio}px system-ui, sans-serif`, textAlign: "left", textBaseline: "bottom" });
  Object.assign(ctx, { strokeStyle: "#aab4c0", lineWidth: ratio });
  ctx.setLineDash([2 * ratio, 3 * ratio]);
  let free = 0;
  for (const mark of [...marks].sort((mark, other) => mark.days - other.days)) {
    if ((mark.until_days ?? mark.days) < plot.scales.x.min || mark.days > plot.scales.x.max) continue;
    const left = at(mark.days);
    ctx.fillStyle = "#e69f0022";
    if (mark.until_days !== null) ctx.fillRect(left, bbox.top, at(mark.until_days) - left, bbox.height);
    ctx.stroke(new Path2D(`M${left} ${bbox.top}v${bbox.height}`));
    const width = ctx.measureText(mark.label).width;
    const start = Math.min(left, bbox.left + bbox.width - width);
    if (start < free) continue;
    ctx.fillStyle = QUIET;
    ctx.fillText(mark.label, start, bbox.top - 2 * ratio);
    free = start + width + 10 * ratio;
  }
  ctx.restore();
}

// Hatched, so that a doubt is told from a shaded exclusion without colour.
function drawDoubts(plot, spans) {
  const { ctx, bbox, scales } = plot;
  const ratio = uPlot.pxRatio;
  const at = (days) => plot.valToPos(Math.min(Math.max(days, scales.x.min), scales.x.max), "x", true);
  const area = new Path2D();
  for (const [first, last] of spans.filter(([first, last]) => last >= scales.x.min && first <= scales.x.max)) {
    area.rect(at(first) - ratio, bbox.top, at(last) - at(first) + 2 * ratio, bbox.height);
  }
  ctx.save();
  ctx.clip(area);
  Object.assign(ctx, { fillStyle: "#a8447d10", strokeStyle: "#a8447d38", lineWidth: ratio });
  ctx.setLineDash([]);
  ctx.fill(area);
  for (let left = bbox.left - bbox.height; left < bbox.left + bbox.width; left += 12 * ratio) {
    ctx.stroke(new Path2D(`M${left} ${bbox.top + bbox.height}l${bbox.height} ${-bbox.height}`));
  }
  ctx.restore();
}

// A line's point nearest to a day, or -1 outside the line.
function nearest(line, days) {
  const after = line.days.findIndex((day) => day >= days);
  if (after <= 0) return after === 0 && line.days[0] === days ? 0 : -1;
  return days - line.days[after - 1] < line.days[after] - days ? after - 1 : after;
}

function valueAt(line, days) {
  const at = nearest(line, days);
  if (at < 0 || line.values[at] === null) return null;
  if (["measured", "mean", "raw"].includes(line.role) || line.days[at] === days) return line.values[at];
  const other = line.days[at] < days ? at + 1 : at - 1;
  const share = (days - line.days[at]) / (line.days[other] - line.days[at]);
  return line.values[at] + share * (line.values[other] - line.values[at]);
}

function showReadout(plot, data, box) {
  box.hidden = plot.cursor.idx == null;
  if (box.hidden) return;
  const days = plot.data[0][plot.cursor.idx];
  const values = data.lines.flatMap((line, n) => {
    const value = plot.series[n + 1].show ? valueAt(line, days) : null;
    return value === null ? [] : [`${line.label}: ${short(value)} ${data.unit}`];
  });
  if (data.doubt_spans.some(([first, last]) => first - 1e-6 <= days && days <= last + 1e-6)) values.push("In doubt");
  box.textContent = [(data.days_axis && `Day ${short(days)} · `) + timeOf(data, days), ...values].join("\n");
  const onTheLeft = plot.cursor.left > plot.over.clientWidth / 2;
  Object.assign(box.style, { left: onTheLeft ? "4px" : "", right: onTheLeft ? "" : "4px" });
}

export function draw(holder, data, { log, span, hidden }) {
  const tables = data.lines.map(({ days, values }) => {
    const first = log ? days.filter((day) => day <= 0).length : 0;
    return [days.slice(first), values.slice(first)];
  });
  const series = styles(data.lines).map((style, n) => {
    const { role, days } = data.lines[n];
    const show = ["measured", "mean"].includes(role) && days.length < FEW_POINTS;
    return { ...style, show: !hidden.has(data.lines[n].label), points: { show, size: 6, fill: style.stroke } };
  });
  const edges = ["high", "low"].map((role) => data.lines.findIndex((line) => line.role === role) + 1);
  const readout = Object.assign(element("div", "", "readout"), { hidden: true });
  const options = {
    width: holder.clientWidth,
    height: holder.clientHeight,
    padding: [20, 18, 0, 0],
    pxAlign: 0,
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false }, bind: { dblclick: () => null } },
    scales: { x: { time: false, distr: log ? 3 : 1, range: () => span }, y: { range: valueRange } },
    axes: axes(data, log),
    series: [{}, ...series],
    bands: edges.every(Boolean) ? [{ series: edges, fill: BAND }] : [],
    hooks: {
      drawAxes: [(plot) => drawDoubts(plot, data.doubt_spans), (plot) => drawMarks(plot, data.marks)],
      setCursor: [(plot) => showReadout(plot, data, readout)],
    },
  };
  const plot = new uPlot(options, uPlot.join(tables), holder);
  plot.over.append(readout);
  return plot;
}
