// This file draws the charts: a topic's sparkline, the map of topics, and their shares over time.

// A sparkline shows this many updates. More would reach further back, in less detail.
const TREND_POINTS = 40;
// A sparkline has this size in pixels, inside the one-pixel margin of .trend in style.css.
const TREND_WIDTH = 54, TREND_HEIGHT = 20;
// A circle's squared radius is its topic's share of this fraction of the map. Larger circles
// are easier to click, and overlap more. The other two sizes are in pixels.
const CIRCLE_AREA = 0.055, MIN_RADIUS = 2.5, MAP_PADDING = 8;
// The map names at most this many topics, with this many characters each. More would crowd it.
const MAX_NAMES = 60, NAME_LENGTH = 16;
// These estimate the box of a name in pixels, to keep names from overlapping without measuring them.
const HALF_CHARACTER = 3.4, NAME_PADDING = 3, NAME_HEIGHT = 14;
// The history stacks this many of the largest topics. More would be too thin to see.
const MAX_BANDS = 60;
// The history leaves this many pixels for its two axes, and at least this many for each time label.
const AXIS_WIDTH = 44, AXIS_HEIGHT = 20, TIME_SPACING = 170;
// This prevents a division by zero.
const TINY = 1e-6;

/** Draws a sparkline of a topic's recent share. @param {Point[]} points @param {number} id @returns {Element} */
function trend(points, id) {
  const shares = points.slice(-TREND_POINTS).map((p) => p.shares[id] ?? 0);
  if (shares.length < 2) return make("span");
  const top = Math.max(...shares, TINY);
  const line = shares.map((share, i) => `${(1 + (TREND_WIDTH * i) / (shares.length - 1)).toFixed(1)},${(1 + TREND_HEIGHT - (TREND_HEIGHT * share) / top).toFixed(1)}`);
  return make("svg:svg", { class: "trend", "aria-hidden": true }, make("svg:polyline", { points: line.join(" ") }));
}

/** Draws each topic as a circle, and dims those that do not match the search. @param {Topic[]} topics @param {number} chosen @param {Set<number>} matching */
function drawMap(topics, chosen, matching) {
  const svg = byId("map");
  const size = [svg.clientWidth, svg.clientHeight];
  const radius = (/** @type {Topic} */ t) => Math.max(MIN_RADIUS, Math.sqrt(t.share * size[0] * size[1] * CIRCLE_AREA));
  const margin = Math.min(size[1] / 3, MAP_PADDING + Math.max(...topics.map(radius)));
  const scales = size.map((length, axis) => {
    const values = topics.map((t) => t.place[axis]);
    const low = Math.min(...values), range = Math.max(...values) - low;
    return (/** @type {Topic} */ t) => (range < TINY ? length / 2 : margin + ((t.place[axis] - low) / range) * (length - 2 * margin));
  });
  const circles = [], names = [];
  /** @type {number[][]} */
  const taken = [];
  for (const t of [...topics].sort((a, b) => Number(b.id === chosen) - Number(a.id === chosen))) {
    const x = scales[0](t), y = scales[1](t), shown = matching.has(t.id);
    const attributes = { cx: x, cy: y, r: radius(t), class: t.id === chosen ? "chosen" : shown ? "" : "dim" };
    circles.push(ofTopic(make("svg:circle", attributes, make("svg:title", {}, `${t.id}: ${t.label} (${percent(t.share)})`)), t.id));
    const name = [...t.label.split(", ")[0]].slice(0, NAME_LENGTH).join(""), half = HALF_CHARACTER * name.length + NAME_PADDING;
    const centre = Math.min(Math.max(x, half), size[0] - half);
    if (shown && taken.length < MAX_NAMES && taken.every(([u, v, w]) => Math.abs(u - centre) > w + half || Math.abs(v - y) > NAME_HEIGHT)) {
      taken.push([centre, y, half]);
      names.push(make("svg:text", { x: centre, y }, name));
    }
  }
  svg.replaceChildren(...circles.slice(1), circles[0], ...names);
}

/** Draws a stacked area chart of the largest topics and the chosen one. @param {View} view @param {number} chosen */
function drawHistory(view, chosen) {
  const svg = byId("history"), points = view.history.points ?? [];
  if (points.length < 2) {
    svg.replaceChildren(make("svg:text", { x: 0, y: 16 }, "The chart begins with the second update."));
    return;
  }
  /** @type {Map<number, number>} */
  const peaks = new Map();
  for (const p of points) for (const [id, share] of Object.entries(p.shares)) peaks.set(+id, Math.max(peaks.get(+id) ?? 0, share));
  const largest = [...peaks].sort((a, b) => b[1] - a[1]).slice(0, MAX_BANDS).map(([id]) => id);
  const ids = [chosen, ...largest.filter((id) => id !== chosen).sort((a, b) => a - b)];
  const top = Math.max(...points.map((p) => ids.reduce((sum, id) => sum + (p.shares[id] ?? 0), 0)), TINY);
  const left = AXIS_WIDTH, width = svg.clientWidth - left, height = svg.clientHeight - AXIS_HEIGHT;
  const x = (/** @type {number} */ i) => (left + (width * i) / (points.length - 1)).toFixed(1);
  const edge = (/** @type {number[]} */ levels) => levels.map((level, i) => `${x(i)},${(height - ((height - 2) * level) / top).toFixed(1)}`);
  let floor = points.map(() => 0);
  const bands = ids.map((id) => {
    const below = floor, label = view.topics.find((t) => t.id === id)?.label ?? "retired";
    floor = points.map((p, i) => below[i] + (p.shares[id] ?? 0));
    const d = `M${[...edge(floor), ...edge(below).reverse()].join("L")}Z`;
    return ofTopic(make("svg:path", { d, class: id === chosen ? "chosen" : "" }, make("svg:title", {}, `${id}: ${label}`)), id);
  });
  // The points are drawn evenly spaced, but older ones are further apart in time. So the axis
  // needs labels all along it.
  const steps = Math.min(points.length - 1, Math.max(1, Math.floor(width / TIME_SPACING)));
  const times = Array.from({ length: steps + 1 }, (_, step) => {
    const i = Math.round((step * (points.length - 1)) / steps), anchor = step === 0 ? "start" : step === steps ? "end" : "middle";
    return make("svg:text", { x: x(i), y: height + 16, "text-anchor": anchor }, clock(Date.parse(points[i].time)));
  });
  const levels = [0, 0.5, 1].map((part) => make("svg:text", { x: left - 6, y: height - part * (height - 10), "text-anchor": "end" }, `${Math.round(100 * part * top)}%`));
  svg.replaceChildren(...bands.reverse(), ...times, ...levels);
}
