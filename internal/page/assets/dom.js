// This file has the types, and helpers that build elements. Words from documents are only ever
// inserted as text, never as HTML.

// Topic 0 is blue. Each further id turns the hue by the golden angle, which keeps nearby ids
// far apart in colour.
const FIRST_HUE = 215, GOLDEN_ANGLE = 137.508;
// A time this recent is shown without its date. It is under a day, so that the hour is unambiguous.
const DATELESS_MS = 20 * 3600e3;
// A row of the list shows this many words under its label, which is about what fits.
const LIST_WORDS = 7;

/**
 * @typedef {{word: string, p: number, overall: number}} Word
 * @typedef {{id: number, label: string, share: number, recent_share: number, moved: number, place: [number, number], words: Word[], examples?: Example[], pinned?: boolean}} Topic
 * @typedef {Record<number, number>} Shares by topic id
 * @typedef {{time: string, record_time?: string, shares: Shares}} Point
 * @typedef {{time: string, record_time?: string, event: string, id: number, label: string, burst?: Burst}} Change
 * @typedef {{id: number, label: string, words: {word: string}[], burst: Burst & {began?: string}, examples?: Example[]}} Story
 * @typedef {{seq: number, record_time?: string, documents: number, topics: Topic[], groups?: Group[], emerging?: Story[], history: {points?: Point[], changes?: Change[]}}} View
 */

/** @param {string} id @returns {HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id @returns {HTMLInputElement} */
const input = (id) => /** @type {HTMLInputElement} */ (byId(id));

/**
 * Creates an element.
 * @param {string} tag the element's name, with the prefix "svg:" for an SVG element
 * @param {Record<string, string | number | boolean>} attributes
 * @param {(Node | string)[]} children
 * @returns {HTMLElement | SVGElement}
 */
function make(tag, attributes = {}, ...children) {
  const element = tag.startsWith("svg:") ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4)) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * Gives an element the colour with some number.
 * @template {HTMLElement | SVGElement} E
 * @param {E} element @param {number} number @returns {E}
 */
function tint(element, number) {
  element.classList.add("tinted");
  element.style.setProperty("--hue", String((FIRST_HUE + number * GOLDEN_ANGLE) % 360));
  return element;
}

/**
 * Gives an element a topic's colour, and lets a click on it choose the topic.
 * @template {HTMLElement | SVGElement} E
 * @param {E} element @param {number} id @returns {E}
 */
function ofTopic(element, id) {
  element.dataset.topic = String(id);
  return tint(element, id);
}

/** @param {string} label @param {string[]} words @returns {string[]} the first few of the words that the label lacks */
function otherWords(label, words) {
  const named = label.split(/,? /);
  return words.filter((word) => !named.includes(word)).slice(0, LIST_WORDS);
}

/**
 * Builds a topic's row of the list: its label, its likeliest other words, a sparkline and its share.
 * @param {{id: number, label: string, pinned?: boolean}} t @param {string[]} words @param {Element} sparkline @param {string} share @param {boolean} selected
 * @param {boolean} wasStory whether its id began as a story's @returns {Element}
 */
function topicRow(t, words, sparkline, share, selected, wasStory) {
  const more = otherWords(t.label, words), tag = t.pinned || wasStory ? [make("span", { class: "tag" }, t.pinned ? "pinned" : `was story ${t.id}`)] : [];
  return ofTopic(make("li", { id: `topic-${t.id}`, role: "option", "aria-selected": selected },
    make("span", { class: "id" }, String(t.id)),
    make("span", {}, make("span", { class: "cut", dir: "auto" }, t.label), make("span", { class: "cut faint", dir: "auto" }, ...tag, more.join(" · "))),
    sparkline, make("span", {}, share)), t.id);
}

/** @param {number} share @returns {string} */
const percent = (share) => `${(100 * share).toFixed(share < 0.001 && share > 0 ? 2 : 1)}%`;

/** @param {number} n @returns {string} */
const count = (n) => Math.round(n).toLocaleString("en");

/** @param {number} time in milliseconds @returns {string} */
function clock(time) {
  // Records that have a date and no hour fall on midnight in UTC. They show only that date.
  if (time % DAY === 0) return wallClock(time, { dateStyle: "medium" });
  const today = Math.abs(Date.now() - time) < DATELESS_MS;
  return new Date(time).toLocaleString([], today ? { timeStyle: "medium" } : { dateStyle: "short", timeStyle: "short" });
}

/** Formats a duration, in the largest unit of which it has at least two. @param {number} seconds @returns {string} */
function span(seconds) {
  if (seconds < 120) return `${Math.max(0, Math.round(seconds))} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${count(seconds / 3600)} h`;
}

/** @param {[string, string][]} figures */
function showFigures(figures) {
  byId("figures").replaceChildren(...figures.map(([name, value]) => make("div", {}, make("dt", {}, name), make("dd", {}, value))));
}
