// This file starts the page. A report shows the model that is embedded in it, and a live page
// follows the daemon.

// The rate is averaged over this many statuses, which come once a second, and is hidden until
// they span the minimum. A longer window is steadier, and slower to follow a change.
const RATE_SECONDS = 5, MIN_RATE_SECONDS = 0.5;
// The connection counts as lost after this long without a status. A shorter wait notices
// sooner, but may give up on a busy daemon.
const SILENCE_MS = 10000;
// The page waits this long before it reconnects. A shorter wait recovers sooner, and sends more requests.
const RETRY_MS = 2000;
// An inference lists at most this many topics, which fit in its card.
const ANSWER_TOPICS = 5;

/**
 * @typedef {{seq: number, problems: string[], notes: string[], documents: {consumed: number, accepted: number},
 *   model: {topics: number, needs: number, solved?: string}, kafka: {lag: number}}} Status
 * @typedef {{topics?: {id: number, share: number, label: string}[], outlier?: boolean, note?: string, error?: string}} Answer
 */

/** Sends a request to the daemon, with the token if there is one. @param {string} path @param {RequestInit} options @returns {Promise<Response>} */
function ask(path, options = {}) {
  const token = sessionStorage.getItem("token");
  return fetch(path, { ...options, headers: token ? { Authorization: `Bearer ${token}` } : {} });
}

/** @param {string} text @param {string} kind */
function setState(text, kind) {
  if (byId("state").textContent !== text) byId("state").textContent = text;
  byId("state").className = `pill ${kind}`;
}

/** @type {{at: number, consumed: number}[]} */
let readings = [];
let notices = "", loading = false;

/** @param {Status} s */
function onStatus(s) {
  setState(s.problems.length ? "needs attention" : "live", s.problems.length ? "bad" : "good");
  readings = [...readings.slice(-RATE_SECONDS), { at: performance.now(), consumed: s.documents.consumed }];
  const seconds = (performance.now() - readings[0].at) / 1000;
  showFigures([
    ["documents", count(s.documents.accepted)],
    ["rate", seconds < MIN_RATE_SECONDS ? "–" : `${count(Math.max(0, s.documents.consumed - readings[0].consumed) / seconds)}/s`],
    ["lag", count(s.kafka.lag)], ["model", `#${s.seq}`],
    ["record time", view?.record_time ? clock(Date.parse(view.record_time)) : "–"],
    ["model age", s.model.solved ? span((Date.now() - Date.parse(s.model.solved)) / 1000) : "–"],
  ]);
  const warming = s.model.topics === 0, notes = warming ? [] : s.notes;
  if (notices !== String([s.problems, notes])) {
    notices = String([s.problems, notes]);
    byId("notices").replaceChildren(...s.problems.map((p) => make("p", { class: "problem" }, p)), ...notes.map((n) => make("p", { class: "faint" }, `Note: ${n}.`)));
  }
  byId("warming").hidden = !warming;
  byId("progress").setAttribute("value", String(Math.min(1, s.documents.accepted / s.model.needs)));
  byId("warming-text").textContent = s.documents.accepted < s.model.needs ? `${s.documents.accepted} of the first ${s.model.needs} documents` : "They come with the next update.";
  if (!warming && s.seq !== view?.seq && !loading) {
    loading = true;
    // If this fails, the next status tries again.
    ask("v1/view").then(async (response) => response.ok && show(await response.json())).catch(console.warn).finally(() => (loading = false));
  }
}

/**
 * Reads server-sent events until they end or fall silent. It uses fetch, because EventSource cannot send a token.
 * @returns {Promise<number>} the HTTP status
 */
async function listen() {
  const stop = new AbortController();
  let silence = setTimeout(() => stop.abort(), SILENCE_MS);
  const response = await ask("v1/stream", { signal: stop.signal });
  if (!response.ok || !response.body) return response.status;
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", part = await reader.read(); !part.done; part = await reader.read()) {
    clearTimeout(silence);
    silence = setTimeout(() => stop.abort(), SILENCE_MS);
    const lines = (rest + part.value).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) if (line.startsWith("data: ")) onStatus(JSON.parse(line.slice(6)));
  }
  return response.status;
}

/** Listens to the daemon and reconnects after each failure, until the daemon asks for a token. */
async function follow() {
  while ((await listen().catch(() => 0)) !== 401) {
    setState("connection lost, retrying", "bad");
    readings = [];
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
  setState(sessionStorage.getItem("token") ? "wrong token" : "locked", "bad");
  byId("login").hidden = false;
  input("token").focus();
}

byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", input("token").value.trim());
  byId("login").hidden = true;
  follow();
});

byId("infer").addEventListener("submit", async (event) => {
  event.preventDefault();
  /** @type {Answer} */
  const answer = await ask("v1/infer", { method: "POST", body: JSON.stringify({ text: input("text").value }) })
    .then((response) => response.json()).catch(() => ({ error: "the daemon does not answer" }));
  const rows = (answer.topics ?? []).slice(0, ANSWER_TOPICS).map((t) => link(t.id, make("span", { class: "cut", dir: "auto" }, t.label), percent(t.share)));
  if (answer.outlier && rows.length) rows.unshift(make("li", { class: "faint" }, "No topic explains this text well."));
  byId("answer").replaceChildren(...(rows.length ? rows : [make("li", { class: "faint" }, answer.error ?? answer.note ?? "")]));
});

/** @type {View | null} */
const embedded = JSON.parse(byId("data").textContent ?? "null");
if (embedded) {
  byId("main").classList.add("report");
  setState("report", "");
  showFigures([["documents", count(embedded.documents)], ["topics", count(embedded.topics.length)]]);
  show(embedded);
} else {
  follow();
}
