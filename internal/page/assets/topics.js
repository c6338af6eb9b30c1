// This file shows the topics of a model, and lets the reader choose one or search for a word.

// The chosen topic lists this many words. It matches shownWords in view.go.
const SHOWN_WORDS = 20;
// A match in the label alone gets this score, which lists the topic after all that have the word itself.
const LABEL_MATCH = 1e-9;

/** @type {View | null} */
let view = null;
let chosen = -1, tree = treeOf([]);

const isLive = () => !byId("main").classList.contains("report");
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
  const past = plotted(v.history.points ?? []).points.map((p) => p.shares);
  drawRows(tree, topics, chosen, (t) => topicRow(t, t.words.map((w) => w.word), trend(past, t.id), percent(t.share), t.id === chosen && !browsing.group, Boolean(emergence(t.id))));
}

/** Lists a topic's words by Sievert and Shirley's relevance, at the slider's λ. @param {Topic} t */
function drawWords(t) {
  const story = emergence(t.id);
  byId("label").textContent = t.label;
  byId("facts").textContent = `Topic ${t.id}${t.pinned ? " · pinned" : ""} · ${percent(t.share)} of the stream` +
    (isLive() ? ` · ${percent(t.recent_share)} lately · ${t.moved === 1 ? "new" : `words moved ${percent(t.moved)}`}` : "") +
    (story ? ` · emerged as story ${t.id} at ${clock(timeOf(story))}` : "");
  drawPath(tree, t.id);
  drawExamples(t.examples);
  const lambda = input("lambda").valueAsNumber;
  // The seeds of a pinned topic may be in no document, and then have no probability overall.
  const relevance = (/** @type {Word} */ w) => Math.log(w.p) - (1 - lambda) * Math.log(w.overall || w.p);
  const words = [...t.words].sort((a, b) => Number(found(b)) - Number(found(a)) || relevance(b) - relevance(a)).slice(0, SHOWN_WORDS);
  const widest = Math.max(...words.map((w) => w.overall));
  ofTopic(byId("words"), t.id).replaceChildren(...words.map((w) => {
    const own = make("div"), all = make("div", { class: "bar" }, own);
    all.style.width = `${Math.max(1, (100 * w.overall) / (widest || 1))}%`;
    own.style.width = `${(100 * t.share * w.p) / (w.overall || 1)}%`;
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

/** Draws the map of a tree, in the colours of its top groups. It singles out the group under the cursor, and names its parts. @param {View} v @param {Topic} topic the chosen one */
function drawGroupedMap(v, topic) {
  const within = (/** @type {number} */ group) => v.topics.filter((t) => group === 0 || tree.paths.get(t.id)?.some((g) => g.id === group));
  const focus = browsing.group || (activeRow() && tree.paths.get(topic.id)?.at(-1)?.id) || 0, shown = within(focus);
  const own = shown.filter((t) => (tree.paths.get(t.id)?.at(-1)?.id ?? 0) === focus);
  const names = [...(tree.children.get(focus) ?? []).map((g) => ({ label: g.label, topics: within(g.id) })), ...topicNames(own, chosen)];
  drawMap(v.topics, activeRow()?.dataset.topic ? chosen : -1, new Set(shown.map((t) => t.id)), names, (id) => {
    const top = tree.paths.get(id)?.[0];
    return top ? colourOf(tree, top) : id;
  });
}

function draw() {
  if (!view) return;
  const topics = matches(view);
  const topic = topics.find((t) => t.id === chosen) ?? topics[0] ?? view.topics.find((t) => t.id === chosen) ?? view.topics[0];
  chosen = topic.id;
  drawList(view, topics);
  drawWords(topic);
  if (isGrouped(tree, view.topics.length)) drawGroupedMap(view, topic);
  else drawMap(view.topics, chosen, new Set(topics.map((t) => t.id)), topicNames(topics, chosen), (id) => id);
  if (isLive()) drawHistory(view, chosen);
}

/** @param {View} next */
function show(next) {
  view = next;
  tree = treeOf(next.groups ?? []);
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
  reveal(tree, id);
  draw();
  scrollToActiveRow();
}

document.addEventListener("click", (event) => {
  const element = /** @type {HTMLElement | null} */ (/** @type {Element} */ (event.target).closest("[data-topic]:not(#words)"));
  if (element) choose(Number(element.dataset.topic));
});
bindList(() => {
  chosen = topicToShow(tree, view?.topics ?? [], chosen);
  draw();
}, choose);
byId("search").addEventListener("input", draw);
byId("lambda").addEventListener("input", () => {
  const topic = view?.topics.find((t) => t.id === chosen);
  if (topic) drawWords(topic);
});
window.addEventListener("resize", draw);
