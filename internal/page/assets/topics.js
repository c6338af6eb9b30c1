// This file shows the topics of a model, and lets the reader choose one or search for a word.

// The chosen topic lists this many words. It matches shownWords in view.go.
const SHOWN_WORDS = 20;
// A match in the label alone gets this score, which lists the topic after all that have the word itself.
const LABEL_MATCH = 1e-9;

/** @type {View | null} */
let view = null;
let chosen = -1;

const query = () => input("search").value.trim().toLowerCase();

/** @param {Word} w @returns {boolean} */
const found = (w) => query() !== "" && w.word.toLowerCase().includes(query());

/** @param {View} v @returns {Topic[]} the topics that match the search, ordered by their probability of the word */
function matches(v) {
  if (query() === "") return v.topics;
  const use = (/** @type {Topic} */ t) => t.words.filter(found).reduce((sum, w) => sum + w.p, 0) + (t.label.toLowerCase().includes(query()) ? LABEL_MATCH : 0);
  return v.topics.map((t) => ({ t, use: use(t) })).filter((m) => m.use > 0).sort((a, b) => b.use - a.use).map((m) => m.t);
}

/** @param {number} id @returns {Change | undefined} the event that announced the id as a story, while the history has it */
const emergence = (id) => view?.history.changes?.find((c) => c.id === id && c.event === "emerged");

/** @param {View} v @param {Topic[]} topics */
function drawList(v, topics) {
  byId("topic-count").textContent = query() ? `${topics.length} of ${v.topics.length} have it among their leading words` : String(topics.length);
  const list = byId("topics"), scroll = list.scrollTop, past = plotted(v.history.points ?? []).points.map((p) => p.shares);
  list.replaceChildren(...topics.map((t) => topicRow(t, t.words.map((w) => w.word), trend(past, t.id), percent(t.share), t.id === chosen, Boolean(emergence(t.id)))));
  list.scrollTop = scroll;
  list.setAttribute("aria-activedescendant", `topic-${chosen}`);
}

/** Lists a topic's words by Sievert and Shirley's relevance, at the slider's λ. @param {Topic} t @param {boolean} live */
function drawWords(t, live) {
  const story = emergence(t.id);
  byId("label").textContent = t.label;
  byId("facts").textContent = `Topic ${t.id} · ${percent(t.share)} of the stream` +
    (live ? ` · ${percent(t.recent_share)} lately · ${t.moved === 1 ? "new" : `words moved ${percent(t.moved)}`}` : "") +
    (story ? ` · emerged as story ${t.id} at ${clock(timeOf(story))}` : "");
  const lambda = input("lambda").valueAsNumber;
  const relevance = (/** @type {Word} */ w) => Math.log(w.p) - (1 - lambda) * Math.log(w.overall);
  const words = [...t.words].sort((a, b) => Number(found(b)) - Number(found(a)) || relevance(b) - relevance(a)).slice(0, SHOWN_WORDS);
  const widest = Math.max(...words.map((w) => w.overall));
  ofTopic(byId("words"), t.id).replaceChildren(...words.map((w) => {
    const own = make("div"), all = make("div", { class: "bar" }, own);
    all.style.width = `${Math.max(1, (100 * w.overall) / widest)}%`;
    own.style.width = `${(100 * t.share * w.p) / w.overall}%`;
    return make("li", {}, make("span", { class: found(w) ? "cut found" : "cut", dir: "auto", title: w.word }, w.word), all, make("span", { class: "faint" }, percent(w.p)));
  }));
}

/** @param {number} id @param {(Node | string)[]} parts @returns {Element} a row that chooses a topic */
function link(id, ...parts) {
  const button = ofTopic(make("button", { class: "link", type: "button" }, make("span", { class: "id" }, String(id)), ...parts), id);
  button.toggleAttribute("disabled", !view?.topics.some((t) => t.id === id));
  return make("li", {}, button);
}

/** @param {View} v */
function drawChanges(v) {
  const rows = [...(v.history.changes ?? [])].reverse().map((c) => link(c.id, ...eventParts(c.event, c.label, c.burst, clock(timeOf(c)))));
  byId("changes").replaceChildren(...(rows.length ? rows : [make("li", { class: "faint" }, "There have been no events yet.")]));
}

function draw() {
  if (!view) return;
  const topics = matches(view), live = !byId("main").classList.contains("report");
  const topic = topics.find((t) => t.id === chosen) ?? topics[0] ?? view.topics.find((t) => t.id === chosen) ?? view.topics[0];
  chosen = topic.id;
  drawList(view, topics);
  drawWords(topic, live);
  drawMap(view.topics, chosen, new Set(topics.map((t) => t.id)));
  if (live) drawHistory(view, chosen);
}

/** @param {View} next */
function show(next) {
  view = next;
  byId("main").hidden = false;
  byId("main").dataset.seq = String(next.seq);
  const cards = (next.emerging ?? []).map((s) => ({ ...s, words: s.words.map((w) => w.word), began: s.burst.began && clock(Date.parse(s.burst.began)) }));
  drawStories(cards, cards.length ? String(cards.length) : "none at the moment", "div");
  draw();
  if (!byId("changes").contains(document.activeElement)) drawChanges(next);
}

/** @param {number} id */
function choose(id) {
  if (!view?.topics.some((t) => t.id === id)) return;
  if (!matches(view).some((t) => t.id === id)) input("search").value = "";
  chosen = id;
  draw();
  const list = byId("topics"), row = byId(`topic-${id}`);
  list.scrollTop = Math.min(row.offsetTop, Math.max(list.scrollTop, row.offsetTop + row.offsetHeight - list.clientHeight));
}

document.addEventListener("click", (event) => {
  const element = /** @type {HTMLElement | null} */ (/** @type {Element} */ (event.target).closest("[data-topic]:not(#words)"));
  if (element) choose(Number(element.dataset.topic));
});
byId("topics").addEventListener("keydown", (event) => {
  /** @type {Record<string, number>} */
  const moves = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };
  const topics = view ? matches(view) : [];
  if (!(event.key in moves) || topics.length === 0) return;
  event.preventDefault();
  choose(topics[Math.max(0, Math.min(topics.length - 1, topics.findIndex((t) => t.id === chosen) + moves[event.key]))].id);
});
byId("search").addEventListener("input", draw);
byId("lambda").addEventListener("input", draw);
window.addEventListener("resize", draw);
