// This file draws a replay's overview: the topics' shares over record time, and the events below them.

// Each kind of event has a lane of this many pixels, with marks of this width.
const LANE_HEIGHT = 15, MARK_WIDTH = 2;
// The lanes come in this order, with the news first. Other kinds go above them.
const LANES = ["emerged", "born", "surged", "faded", "retired"];
// The chart has at most one point for this many pixels. Fewer pixels show more detail, and draw more slowly.
const POINT_SPACING = 2;
// A band is named where it is at least this many pixels thick. Less names more bands, and crowds them.
const NAMED_THICKNESS = 10;
// A band's names are at least this many pixels apart. They are repeated because a label changes over time.
const NAME_SPACING = 320;

/** @param {Replay} run @param {number} width @returns {number[]} the indices of the frames that a chart of this width shows */
function spacedFrames(run, width) {
  const { places, breaks } = run.axis, column = (/** @type {number} */ i) => Math.floor((places[i] * width) / POINT_SPACING);
  return places.flatMap((_, i) => (i === 0 || column(i) !== column(i + 1) || breaks.includes(i) ? [i] : []));
}

/**
 * Names the bands, at the thickest places where the names stay inside them and clear of each other.
 * @param {Band[]} bands @param {Frame[]} frames @param {number[]} xs of the frames @returns {Element[]}
 */
function nameBands(bands, frames, xs) {
  const spots = bands.flatMap((band) => xs.flatMap((_, i) => (band.lower[i] - band.upper[i] >= NAMED_THICKNESS ? [{ band, i, thickness: band.lower[i] - band.upper[i] }] : [])));
  /** @type {{id: number, x: number, y: number, half: number, name: string}[]} */
  const taken = [];
  for (const { band, i } of spots.sort((a, b) => b.thickness - a.thickness)) {
    const x = xs[i], y = (band.lower[i] + band.upper[i]) / 2;
    if (taken.some((other) => other.id === band.id && Math.abs(other.x - x) < NAME_SPACING)) continue;
    const name = shortName(frames[i].topics.find((t) => t.id === band.id)?.label ?? ""), half = HALF_CHARACTER * name.length;
    const inside = x - half >= xs[0] && x + half <= xs[xs.length - 1] && xs.every((u, j) => Math.abs(u - x) > half || (band.upper[j] < y && y < band.lower[j]));
    if (inside && taken.every((other) => Math.abs(other.x - x) > other.half + half + NAME_PADDING || Math.abs(other.y - y) > NAME_HEIGHT)) taken.push({ id: band.id, x, y, half, name });
  }
  return taken.map(({ id, x, y, name }) => make("svg:text", { class: "name", x, y, "data-of": id }, name));
}

/** Draws the overview. The cursor and the highlights are set afterwards. @param {Replay} run */
function drawOverview(run) {
  const svg = byId("overview"), kinds = [...new Set(run.events.map((e) => e.event))].sort((a, b) => LANES.indexOf(a) - LANES.indexOf(b));
  const width = svg.clientWidth - AXIS_WIDTH, height = svg.clientHeight - AXIS_HEIGHT - LANE_HEIGHT * kinds.length;
  const x = (/** @type {number} */ frame) => AXIS_WIDTH + width * run.axis.places[frame];
  const laneTop = (/** @type {string} */ kind) => height + AXIS_HEIGHT + LANE_HEIGHT * kinds.indexOf(kind);
  // A lone frame is drawn twice, so that its bands have a width.
  const shown = run.frames.length > 1 ? spacedFrames(run, width) : [0, 0], xs = run.frames.length > 1 ? shown.map(x) : [AXIS_WIDTH, AXIS_WIDTH + width];
  const { bands, levels } = stack(shown.map((i) => run.shares[i]), run.order, xs, height);
  const paths = bands.filter((band) => band.outline).map(({ id, outline }) => ofTopic(make("svg:path", { class: "band", d: outline, "data-of": id }), id));
  const lanes = kinds.flatMap((kind) => {
    const y = laneTop(kind) + LANE_HEIGHT / 2;
    return [make("svg:path", { class: "lane", d: `M${AXIS_WIDTH},${y}h${width}` }), make("svg:text", { class: eventClass(kind), x: AXIS_WIDTH - 3, y }, kind)];
  });
  const marks = run.events.map((e, i) => make("svg:rect", {
    class: `mark ${eventClass(e.event)}`, "data-event": i, "data-of": e.topic.id, x: x(e.frame) - MARK_WIDTH / 2, y: laneTop(e.event) + 2, width: MARK_WIDTH, height: LANE_HEIGHT - 4,
  }));
  svg.replaceChildren(...paths, ...nameBands(bands, shown.map((i) => run.frames[i]), xs), ...drawAxis(run.axis, AXIS_WIDTH, width, height), ...levels, ...lanes, ...marks,
    make("svg:path", { id: "cursor", class: "cursor" }));
}

/** Marks a frame and a topic on the overview, and dims the ids that a search has not found. @param {number} place @param {number} chosen @param {Set<number> | null} matching */
function markOverview(place, chosen, matching) {
  const svg = byId("overview");
  byId("cursor").setAttribute("d", `M${AXIS_WIDTH + (svg.clientWidth - AXIS_WIDTH - 1) * place},0V${svg.clientHeight}`);
  for (const element of svg.querySelectorAll("[data-of]")) {
    const id = Number(element.getAttribute("data-of"));
    element.classList.toggle("chosen", id === chosen);
    element.classList.toggle("dim", matching !== null && !matching.has(id));
  }
}

/** Draws one topic's share over the whole replay. @param {Replay} run @param {number} id @param {number} place of the cursor */
function drawLife(run, id, place) {
  const svg = byId("life"), width = svg.clientWidth, height = svg.clientHeight;
  const { bands } = stack(run.shares, [id], run.axis.places.map((p) => width * p), height);
  svg.replaceChildren(ofTopic(make("svg:path", { class: "band", d: bands[0].outline }), id), make("svg:path", { class: "cursor", d: `M${(width - 1) * place},0V${height}` }));
}
