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
// A chart of shares leaves this many pixels for its two axes.
const AXIS_WIDTH = 52, AXIS_HEIGHT = 20;
// This prevents a division by zero.
const TINY = 1e-6;

/** @param {string} label @returns {string} its first phrase, cut to fit on a chart */
function shortName(label) {
  const characters = [...label.split(", ")[0]];
  return characters.length > NAME_LENGTH ? `${characters.slice(0, NAME_LENGTH - 1).join("").trimEnd()}…` : characters.join("");
}

/** Draws a sparkline of a topic's recent share. @param {Shares[]} points @param {number} id @returns {Element} */
function trend(points, id) {
  const shares = points.slice(-TREND_POINTS).map((p) => p[id] ?? 0);
  if (shares.length < 2) return make("span");
  const top = Math.max(...shares, TINY);
  const line = shares.map((share, i) => `${(1 + (TREND_WIDTH * i) / (shares.length - 1)).toFixed(1)},${(1 + TREND_HEIGHT - (TREND_HEIGHT * share) / top).toFixed(1)}`);
  return make("svg:svg", { class: "trend", "aria-hidden": true }, make("svg:polyline", { points: line.join(" ") }));
}

/** @typedef {{label: string, topics: Topic[]}} Name a label, to be written amid some topics */

/** @param {Topic[]} topics @param {number} chosen @returns {Name[]} their names, that of the chosen one first */
const topicNames = (topics, chosen) => [...topics].sort((a, b) => Number(b.id === chosen) - Number(a.id === chosen)).map((t) => ({ label: t.label, topics: [t] }));

/**
 * Draws each topic as a circle, dims those that do not match, and writes the names that there is room for.
 * @param {Topic[]} topics @param {number} chosen @param {Set<number>} matching @param {Name[]} names @param {(id: number) => number} colour of a topic
 */
function drawMap(topics, chosen, matching, names, colour) {
  const svg = byId("map");
  const size = [svg.clientWidth, svg.clientHeight];
  const radius = (/** @type {Topic} */ t) => Math.max(MIN_RADIUS, Math.sqrt(t.share * size[0] * size[1] * CIRCLE_AREA));
  const margin = Math.min(size[1] / 3, MAP_PADDING + Math.max(...topics.map(radius)));
  const scales = size.map((length, axis) => {
    const values = topics.map((t) => t.place[axis]);
    const low = Math.min(...values), range = Math.max(...values) - low;
    return (/** @type {Topic} */ t) => (range < TINY ? length / 2 : margin + ((t.place[axis] - low) / range) * (length - 2 * margin));
  });
  const circles = [...topics].sort((a, b) => Number(a.id === chosen) - Number(b.id === chosen)).map((t) => {
    const attributes = { cx: scales[0](t), cy: scales[1](t), r: radius(t), class: t.id === chosen ? "chosen" : matching.has(t.id) ? "" : "dim" };
    return tint(ofTopic(make("svg:circle", attributes, make("svg:title", {}, `${t.id}: ${t.label} (${percent(t.share)})`)), t.id), colour(t.id));
  });
  const texts = [];
  /** @type {number[][]} */
  const taken = [];
  for (const { label, topics: named } of names) {
    if (taken.length === MAX_NAMES) break;
    const [x, y] = scales.map((scale) => named.map(scale).sort((a, b) => a - b)[named.length >> 1]);
    const name = shortName(label), half = HALF_CHARACTER * name.length + NAME_PADDING;
    const centre = Math.min(Math.max(x, half), size[0] - half);
    if (taken.every(([u, v, w]) => Math.abs(u - centre) > w + half || Math.abs(v - y) > NAME_HEIGHT)) {
      taken.push([centre, y, half]);
      texts.push(make("svg:text", { x: centre, y, class: named.length > 1 ? "group" : "" }, name));
    }
  }
  svg.replaceChildren(...circles, ...texts);
}

/**
 * @typedef {object} Band one topic's part of a stacked area chart, in pixels
 * @property {number} id
 * @property {number[]} upper its upper edge at each point
 * @property {number[]} lower
 * @property {string} outline an SVG path round the stretches in which it has a share
 */

/**
 * Stacks the shares of some topics, the first at the bottom.
 * @param {Shares[]} points @param {number[]} ids @param {number[]} xs of the points @param {number} height
 * @returns {{bands: Band[], levels: Element[]}} the bands, and the labels of the vertical axis
 */
function stack(points, ids, xs, height) {
  const top = Math.max(...points.map((p) => ids.reduce((sum, id) => sum + (p[id] ?? 0), 0)), TINY);
  let floor = points.map(() => height);
  const bands = ids.map((id) => {
    const lower = floor, upper = points.map((p, i) => lower[i] - ((height - 2) * (p[id] ?? 0)) / top);
    const outlines = [];
    for (let i = 0, above = "", below = ""; i < points.length; i++) {
      if (!points[i][id] && !points[i - 1]?.[id] && !points[i + 1]?.[id]) continue;
      above += `L${xs[i].toFixed(1)},${upper[i].toFixed(1)}`;
      below = `L${xs[i].toFixed(1)},${lower[i].toFixed(1)}${below}`;
      if (points[i + 1] && (points[i][id] || points[i + 1][id])) continue;
      outlines.push(`M${above.slice(1)}${below}Z`);
      above = below = "";
    }
    floor = upper;
    return { id, upper, lower, outline: outlines.join("") };
  });
  const levels = [0, 0.5, 1].map((part) => make("svg:text", { x: AXIS_WIDTH - 6, y: height - part * (height - 10), "text-anchor": "end" }, `${Math.round(100 * part * top)}%`));
  return { bands, levels };
}

/** @param {Point | Change} item @returns {number} its record time, or its solve time if it has none */
const timeOf = (item) => Date.parse(item.record_time ?? item.time);

/**
 * Chooses what the live chart plots. By record time, a point is superseded by a later one that is not ahead of it, as
 * happens while a backlog is read. While that leaves only one point, all are plotted by solve time.
 * @param {Point[]} all @returns {{points: Point[], times: number[], byRecord: boolean}}
 */
function plotted(all) {
  /** @type {Point[]} */
  const points = [];
  for (const p of [...all].reverse()) if (points.length === 0 || timeOf(p) < timeOf(points[0])) points.unshift(p);
  if (points.length < 2) return { points: all, times: all.map((p) => Date.parse(p.time)), byRecord: false };
  return { points, times: points.map(timeOf), byRecord: points.some((p) => p.record_time) };
}

/** Draws a stacked area chart of the largest topics and the chosen one. @param {View} view @param {number} chosen */
function drawHistory(view, chosen) {
  const svg = byId("history"), { points, times, byRecord } = plotted(view.history.points ?? []);
  byId("history-clock").textContent = byRecord ? "by record time" : "by the time of each update";
  if (points.length < 2) {
    svg.replaceChildren(make("svg:text", { x: 0, y: 16 }, "The chart begins with the second update."));
    return;
  }
  /** @type {Map<number, number>} */
  const peaks = new Map();
  for (const p of points) for (const [id, share] of Object.entries(p.shares)) peaks.set(+id, Math.max(peaks.get(+id) ?? 0, share));
  const largest = [...peaks].sort((a, b) => b[1] - a[1]).slice(0, MAX_BANDS).map(([id]) => id);
  const ids = [chosen, ...largest.filter((id) => id !== chosen).sort((a, b) => a - b)];
  const width = svg.clientWidth - AXIS_WIDTH, height = svg.clientHeight - AXIS_HEIGHT, axis = timeAxis(times.map(localTime));
  const { bands, levels } = stack(points.map((p) => p.shares), ids, axis.places.map((place) => AXIS_WIDTH + width * place), height);
  const paths = bands.map(({ id, outline }) => {
    const label = view.topics.find((t) => t.id === id)?.label ?? "no longer a topic";
    return ofTopic(make("svg:path", { d: outline, class: id === chosen ? "band chosen" : "band" }, make("svg:title", {}, `${id}: ${label}`)), id);
  });
  svg.replaceChildren(...paths.reverse(), ...drawAxis(axis, AXIS_WIDTH, width, height), ...levels);
}
