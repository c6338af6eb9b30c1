// The drawings: a topic's trend, the map, and shares over time.

/** @param {Point[]} points @param {number} id @returns {Element} */
function trend(points, id) {
  const shares = points.slice(-40).map((p) => p.shares[id] ?? 0);
  if (shares.length < 2) return make("span");
  const top = Math.max(...shares, 1e-6);
  const line = shares.map((share, i) => `${(1 + (54 * i) / (shares.length - 1)).toFixed(1)},${(21 - (20 * share) / top).toFixed(1)}`);
  return make("svg:svg", { class: "trend", "aria-hidden": true }, make("svg:polyline", { points: line.join(" ") }));
}

/** @param {Topic[]} topics @param {number} chosen @param {Set<number>} matching */
function drawMap(topics, chosen, matching) {
  const svg = byId("map");
  const size = [svg.clientWidth, svg.clientHeight];
  const radius = (/** @type {Topic} */ t) => Math.max(2.5, Math.sqrt(t.share * size[0] * size[1] * 0.055));
  const margin = Math.min(size[1] / 3, 8 + Math.max(...topics.map(radius)));
  const scales = size.map((length, axis) => {
    const values = topics.map((t) => t.place[axis]);
    const low = Math.min(...values), range = Math.max(...values) - low;
    return (/** @type {Topic} */ t) => (range < 1e-6 ? length / 2 : margin + ((t.place[axis] - low) / range) * (length - 2 * margin));
  });
  const circles = [], names = [];
  /** @type {number[][]} */
  const taken = [];
  for (const t of [...topics].sort((a, b) => Number(b.id === chosen) - Number(a.id === chosen))) {
    const x = scales[0](t), y = scales[1](t), shown = matching.has(t.id);
    const attributes = { cx: x, cy: y, r: radius(t), class: t.id === chosen ? "chosen" : shown ? "" : "dim" };
    circles.push(ofTopic(make("svg:circle", attributes, make("svg:title", {}, `${t.id}: ${t.label} (${percent(t.share)})`)), t.id));
    const name = [...t.label.split(", ")[0]].slice(0, 16).join(""), half = 3.4 * name.length + 3;
    const centre = Math.min(Math.max(x, half), size[0] - half);
    if (shown && taken.length < 60 && taken.every(([u, v, w]) => Math.abs(u - centre) > w + half || Math.abs(v - y) > 14)) {
      taken.push([centre, y, half]);
      names.push(make("svg:text", { x: centre, y }, name));
    }
  }
  svg.replaceChildren(...circles.slice(1), circles[0], ...names);
}

/** Stacks the largest topics and the chosen one. @param {View} view @param {number} chosen */
function drawHistory(view, chosen) {
  const svg = byId("history"), points = view.history.points ?? [];
  if (points.length < 2) {
    svg.replaceChildren(make("svg:text", { x: 0, y: 16 }, "The chart begins with the second update."));
    return;
  }
  /** @type {Map<number, number>} */
  const peaks = new Map();
  for (const p of points) for (const [id, share] of Object.entries(p.shares)) peaks.set(+id, Math.max(peaks.get(+id) ?? 0, share));
  const largest = [...peaks].sort((a, b) => b[1] - a[1]).slice(0, 60).map(([id]) => id);
  const ids = [chosen, ...largest.filter((id) => id !== chosen).sort((a, b) => a - b)];
  const top = Math.max(...points.map((p) => ids.reduce((sum, id) => sum + (p.shares[id] ?? 0), 0)), 1e-6);
  const left = 44, width = svg.clientWidth - left, height = svg.clientHeight - 20;
  const x = (/** @type {number} */ i) => (left + (width * i) / (points.length - 1)).toFixed(1);
  const edge = (/** @type {number[]} */ levels) => levels.map((level, i) => `${x(i)},${(height - ((height - 2) * level) / top).toFixed(1)}`);
  let floor = points.map(() => 0);
  const bands = ids.map((id) => {
    const below = floor, label = view.topics.find((t) => t.id === id)?.label ?? "retired";
    floor = points.map((p, i) => below[i] + (p.shares[id] ?? 0));
    const d = `M${[...edge(floor), ...edge(below).reverse()].join("L")}Z`;
    return ofTopic(make("svg:path", { d, class: id === chosen ? "chosen" : "" }, make("svg:title", {}, `${id}: ${label}`)), id);
  });
  // Updates are evenly spaced, and old ones are thinned out, so the axis is labelled along its length.
  const steps = Math.min(points.length - 1, Math.max(1, Math.floor(width / 170)));
  const times = Array.from({ length: steps + 1 }, (_, step) => {
    const i = Math.round((step * (points.length - 1)) / steps), anchor = step === 0 ? "start" : step === steps ? "end" : "middle";
    return make("svg:text", { x: x(i), y: height + 16, "text-anchor": anchor }, clock(Date.parse(points[i].time)));
  });
  const levels = [0, 0.5, 1].map((part) => make("svg:text", { x: left - 6, y: height - part * (height - 10), "text-anchor": "end" }, `${Math.round(100 * part * top)}%`));
  svg.replaceChildren(...bands.reverse(), ...times, ...levels);
}
