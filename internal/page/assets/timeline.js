// This file starts the report of a replay, and lets the reader step through its dates.

// Shares and probabilities come multiplied by this. It matches fractionScale in timeline.go.
const FRACTION_SCALE = 1e4;
// Page Up and Page Down move by this many steps, which is about a month of days.
const PAGE_STEPS = 30;

/**
 * @typedef {{id: number, label: string, share: number, words: string[], p: number[], burst?: Burst & {began?: number}, examples?: Example[], pinned?: boolean}} Summary
 * @typedef {{seq: number, time: number, documents: number, topics: Summary[], emerging: Summary[], groups?: Group[]}} Frame
 * @typedef {{seq: number, time: number, event: string, topic: Summary}} Incident
 * @typedef {{zone: string, dates_only: boolean, frames: {items: Frame[], total: number}, events: {items: Incident[], total: number}}} Timeline
 * @typedef {object} Replay
 * @property {Frame[]} frames
 * @property {(Incident & {frame: number})[]} events each with the index of the first frame that is not before it
 * @property {Shares[]} shares of each frame
 * @property {number[]} order the ids, as they are stacked
 * @property {Set<number>} stories the ids that began as a story's
 * @property {Axis} axis
 */

/** @returns {Promise<Timeline>} the data that is embedded in the page */
function unpack() {
  const bytes = Uint8Array.from(atob(JSON.parse(byId("data").textContent ?? "")), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

/** Stacks the longest-lived topics lowest, so that the brief ones do not shake them. @param {Timeline} data @returns {Replay} */
function prepare(data) {
  const frames = data.frames.items;
  /** @type {Map<number, number>} */
  const lives = new Map();
  for (const f of frames) for (const t of f.topics) lives.set(t.id, (lives.get(t.id) ?? 0) + 1);
  return {
    frames, axis: timeAxis(frames.map((f) => f.time)), order: [...lives].sort((a, b) => b[1] - a[1]).map(([id]) => id),
    shares: frames.map((f) => Object.fromEntries(f.topics.map((t) => [t.id, t.share / FRACTION_SCALE]))),
    stories: new Set([...frames.flatMap((f) => f.emerging), ...data.events.items.filter((e) => e.event === "emerged").map((e) => e.topic)].map((t) => t.id)),
    events: data.events.items.map((e) => ({ ...e, frame: frames.findIndex((f) => f.seq >= e.seq) })),
  };
}

const timeline = await unpack(), replay = prepare(timeline), lastFrame = replay.frames.length - 1;
/** The reader's place: a frame, a topic's id, the event that led there, and the ids that the search has found. */
const at = { frame: lastFrame, id: -1, event: /** @type {Incident | null} */ (null), matching: /** @type {Set<number> | null} */ (null) };

const dateFormat = new Intl.DateTimeFormat([], { dateStyle: "medium", timeStyle: timeline.dates_only ? undefined : "short", timeZone: "UTC" });
const dateOf = (/** @type {{time: number}} */ item) => dateFormat.format(item.time);
const isoDate = (/** @type {number} */ frame) => new Date(replay.frames[frame].time).toISOString().split("T")[0];
const shareOf = (/** @type {Summary} */ t) => percent(t.share / FRACTION_SCALE);
const sought = () => input("search").value.trim().toLowerCase();

/** @param {string} word @returns {(t: Summary) => boolean} a test for the topics that have it in their label or words */
const having = (word) => (t) => word === "" || t.label.toLowerCase().includes(word) || t.words.some((w) => w.toLowerCase().includes(word));

const treeNow = () => treeOf(replay.frames[at.frame].groups ?? []);
const listed = () => replay.frames[at.frame].topics.filter(having(sought()));

/** @param {number[]} values @param {number} target @returns {number} the index of the nearest value */
const nearest = (values, target) => values.reduce((best, value, i) => (Math.abs(value - target) <= Math.abs(values[best] - target) ? i : best), 0);

function drawTopics() {
  const frame = replay.frames[at.frame], topics = listed(), past = replay.shares.slice(0, at.frame + 1);
  byId("topic-count").textContent = `${sought() ? `${topics.length} of ` : ""}${frame.topics.length} at ${dateOf(frame)}`;
  drawRows(treeNow(), topics, at.id, (t) => topicRow(t, t.words, trend(past, t.id), shareOf(t), t.id === at.id && !browsing.group, replay.stories.has(t.id)));
  const none = frame.topics.length ? "No topic has that word at this date." : "There are too few documents for topics yet.";
  if (topics.length === 0) byId("topics").append(make("p", { class: "faint" }, none));
}

function drawOpenStories() {
  const frame = replay.frames[at.frame], focused = document.activeElement?.closest(".story")?.id;
  // A card has no examples here, so that its height is the same at every date. Choosing it shows them.
  const cards = frame.emerging.filter(having(sought())).map((s) => ({ ...s, examples: undefined, began: s.burst?.began === undefined ? undefined : dateFormat.format(s.burst.began) }));
  drawStories(cards, `${frame.emerging.length ? `${sought() ? `${cards.length} of ` : ""}${frame.emerging.length}` : "none"} at ${dateOf(frame)}`, "button");
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/** Shows the chosen topic or story. If the frame lacks it, it is shown as its event had it, or as it was at the nearest date. */
function drawDetail() {
  const present = replay.frames.flatMap((_, i) => (at.id in replay.shares[i] ? [i] : []));
  const frame = replay.frames[present[nearest(present, at.frame)]], current = frame === replay.frames[at.frame];
  const open = replay.frames[at.frame].emerging.find((s) => s.id === at.id);
  const event = at.event ?? (frame || open ? null : replay.events.find((e) => e.topic.id === at.id));
  const topic = event?.topic ?? open ?? frame?.topics.find((t) => t.id === at.id);
  if (!topic) return;
  const when = event ? `${event.event} at ${dateOf(event)}` : open ? `open at ${dateOf(replay.frames[at.frame])}` : current ? `at ${dateOf(frame)}` : `not in this model; as it was at ${dateOf(frame)}`;
  byId("label").textContent = topic.label;
  const isStory = event ? ["emerged", "faded"].includes(event.event) : Boolean(open);
  const what = isStory ? [`Story ${topic.id}`, frame && `became topic ${topic.id}`] : [`Topic ${topic.id}`, topic.pinned && "pinned", replay.stories.has(topic.id) && `was story ${topic.id}`, `${shareOf(topic)} of the stream`];
  byId("facts").textContent = [...what, burstText(topic.burst), when].filter(Boolean).join(" · ");
  drawPath(treeNow(), topic.id);
  byId("life").toggleAttribute("hidden", !frame);
  drawExamples(topic.examples);
  drawLife(replay, topic.id, replay.axis.places[at.frame]);
  ofTopic(byId("words"), topic.id).replaceChildren(...topic.words.map((word, i) => {
    const bar = make("div"), hit = sought() !== "" && word.toLowerCase().includes(sought());
    bar.style.width = `${(100 * topic.p[i]) / Math.max(1, topic.p[0])}%`;
    return make("li", {}, make("span", { class: hit ? "cut found" : "cut", dir: "auto", title: word }, word), make("div", { class: "bar" }, bar), make("span", { class: "faint" }, percent(topic.p[i] / FRACTION_SCALE)));
  }));
}

function drawEvents() {
  const wanted = having(sought());
  const rows = replay.events.flatMap((e, i) => (wanted(e.topic) ? [make("li", { "data-frame": e.frame }, ofTopic(make("button", { class: "link", type: "button", "data-event": i },
    make("span", { class: "id" }, String(e.topic.id)), ...eventParts(e.event, e.topic.label, e.topic.burst, dateOf(e))), e.topic.id))] : []));
  byId("event-count").textContent = `${sought() ? `${count(rows.length)} of ` : ""}${count(replay.events.length)}`;
  byId("changes").replaceChildren(...(rows.length ? rows : [make("li", { class: "faint" }, "There are no events to show.")]));
}

/** Highlights the events of the present frame. @param {boolean} scroll whether to bring the latest one so far into view */
function markEvents(scroll) {
  const list = byId("changes"), rows = /** @type {HTMLElement[]} */ ([...list.children]);
  for (const row of rows) row.classList.toggle("now", Number(row.dataset.frame) === at.frame);
  if (scroll) list.scrollTop = (rows.findLast((row) => Number(row.dataset.frame) <= at.frame)?.offsetTop ?? 0) - list.clientHeight / 2;
}

/** Goes to a frame. @param {number} frame @param {number} id of the topic to show @param {Incident | null} event that led there */
function go(frame, id = at.id, event = null) {
  Object.assign(at, { frame: Math.max(0, Math.min(lastFrame, frame)), id, event });
  const now = replay.frames[at.frame], place = replay.axis.places[at.frame];
  byId("main").dataset.seq = String(now.seq);
  byId("position").textContent = `step ${count(now.seq)} · ${count(now.documents)} documents`;
  if (document.activeElement !== byId("date")) input("date").value = isoDate(at.frame);
  input("slider").value = String(place);
  byId("slider").setAttribute("aria-valuetext", dateOf(now));
  input("earlier").disabled = at.frame === 0;
  input("later").disabled = at.frame === lastFrame;
  markOverview(place, at.id, at.matching);
  drawOpenStories();
  drawTopics();
  drawDetail();
  markEvents(!byId("changes").contains(document.activeElement) || !event);
}

/** Goes to a topic, and brings its row into view. @param {number} frame @param {number} id @param {Incident} [event] that led there */
function choose(frame, id, event) {
  reveal(treeOf(replay.frames[frame].groups ?? []), id);
  go(frame, id, event);
  scrollToActiveRow();
}

/**
 * Says what a pointer is over: an event, a topic, and a frame. The frame is the present one outside the charts.
 * @param {MouseEvent} pointer @returns {{frame: number, id: number | undefined, event: Incident | undefined}}
 */
function pointedAt(pointer) {
  const target = /** @type {Element} */ (pointer.target), chart = target.closest("#overview, #life");
  const event = replay.events[Number(target.closest("[data-event]")?.getAttribute("data-event") ?? -1)];
  if (event) return { frame: event.frame, id: event.topic.id, event };
  const id = target.closest("[data-topic]")?.getAttribute("data-topic");
  let frame = at.frame;
  if (chart) {
    const box = chart.getBoundingClientRect(), left = box.left + (chart.id === "overview" ? AXIS_WIDTH : 0);
    frame = nearest(replay.axis.places, (pointer.clientX - left) / (box.right - left));
  }
  return { frame, id: id ? Number(id) : undefined, event };
}

for (const part of ["overview", "life", "stories", "topics", "changes"]) {
  byId(part).addEventListener("click", (click) => {
    const { frame, id, event } = pointedAt(click);
    if (id !== undefined) choose(frame, id, event);
    else if (part !== "topics") go(frame);
  });
}
bindList(() => go(at.frame, topicToShow(treeNow(), listed(), at.id)), (id) => choose(at.frame, id));
byId("overview").addEventListener("mousemove", (move) => {
  const { frame, id, event } = pointedAt(move), topic = event?.topic ?? replay.frames[frame].topics.find((t) => t.id === id);
  byId("hover").textContent = [dateOf(event ?? replay.frames[frame]), event?.event, topic && `${topic.id}: ${topic.label} (${burstText(topic.burst) || shareOf(topic)})`].filter(Boolean).join(" · ");
});
const hint = () => (byId("hover").textContent = "click a band or an event; ← and → step");
byId("overview").addEventListener("mouseleave", hint);
byId("earlier").addEventListener("click", () => go(at.frame - 1));
byId("later").addEventListener("click", () => go(at.frame + 1));
byId("slider").addEventListener("input", () => go(nearest(replay.axis.places, input("slider").valueAsNumber)));
byId("date").addEventListener("input", () => {
  const end = input("date").valueAsNumber + DAY; // The model of a date is the last one before the next day.
  if (!Number.isNaN(end)) go(replay.axis.times.findLastIndex((time) => time < end));
});
byId("date").addEventListener("blur", () => (input("date").value = isoDate(at.frame)));
byId("search").addEventListener("input", () => {
  const all = sought() ? [...replay.frames.flatMap((f) => [...f.topics, ...f.emerging]), ...replay.events.map((e) => e.topic)] : null;
  at.matching = all && new Set(all.filter(having(sought())).map((t) => t.id));
  drawEvents();
  go(at.frame, listed().some((t) => t.id === at.id) ? at.id : listed()[0]?.id);
});
document.addEventListener("keydown", (key) => {
  const target = /** @type {Element} */ (key.target), onSlider = target.id === "slider";
  if (key.altKey || key.ctrlKey || key.metaKey || (target.matches("input") && !onSlider)) return;
  // The keys that scroll the page are taken only while the slider has the focus.
  /** @type {Record<string, number>} */
  const steps = { ArrowLeft: -1, ArrowRight: 1, ...(onSlider && { ArrowDown: -1, ArrowUp: 1, PageDown: -PAGE_STEPS, PageUp: PAGE_STEPS, Home: -Infinity, End: Infinity }) };
  if (key.key in steps) {
    key.preventDefault();
    go(at.frame + steps[key.key] * (key.shiftKey ? PAGE_STEPS : 1));
  }
});
window.addEventListener("resize", () => {
  drawOverview(replay);
  go(at.frame, at.id, at.event);
});

showFigures([
  ["from", dateOf(replay.frames[0])], ["to", dateOf(replay.frames[lastFrame])], ["zone", timeline.zone], ["documents", count(replay.frames[lastFrame].documents)],
  ["steps", count(timeline.frames.total)], ["topics in all", count(replay.order.length)], ["events", count(timeline.events.total)],
]);
for (const [name, { items, total }] of Object.entries({ steps: timeline.frames, events: timeline.events })) {
  if (items.length < total) byId("notices").append(make("p", { class: "faint" }, `To stay small, this report holds ${count(items.length)} of the ${count(total)} ${name}, evenly spaced. The timeline from --out holds all.`));
}
Object.assign(input("date"), { min: isoDate(0), max: isoDate(lastFrame) });
byId("main").hidden = false;
hint();
drawOverview(replay);
drawEvents();
go(lastFrame, replay.frames[lastFrame].topics[0]?.id);
