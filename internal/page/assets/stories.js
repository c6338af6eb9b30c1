// This file shows the open stories, on the live page and in the report of a replay.

// A usual count from this size on is shown as a whole number. It matches wholeUsual in the terminal's view.
const WHOLE_USUAL = 10;

/**
 * @typedef {{documents: number, usual: number}} Burst
 * @typedef {{id: number, label: string, words: string[], burst?: Burst, began?: string, examples?: Example[]}} Card a story, with its beginning formatted
 */

/** @param {string} kind @returns {string} the classes of an event. A kind that has no style gets the default one. */
const eventClass = (kind) => `event ${kind.replace(/\W/g, "")}`;

/** @param {Burst | undefined} burst @returns {string} such as "7 documents, usually 0.2", or nothing without a burst */
const burstText = (burst) => (burst ? `${count(burst.documents)} documents, usually ${burst.usual < WHOLE_USUAL ? Number(burst.usual.toFixed(1)) : count(burst.usual)}` : "");

/** Builds the parts of an event's row that follow its id. @param {string} kind @param {string} label @param {Burst | undefined} burst @param {string} when @returns {Element[]} */
function eventParts(kind, label, burst, when) {
  return [make("span", { class: eventClass(kind) }, kind), make("span", { class: "about" },
    make("span", { class: "cut", dir: "auto", title: label }, label), make("span", { class: "cut faint" }, [when, burstText(burst)].filter(Boolean).join(" · ")))];
}

/** Draws a row of cards, each in the colour that its story keeps if it becomes a topic. @param {Card[]} cards @param {string} note for the heading @param {string} tag of a card */
function drawStories(cards, note, tag) {
  const list = byId("stories"), scroll = list.scrollLeft;
  byId("story-count").textContent = note;
  list.replaceChildren(...cards.map(({ id, label, words, burst, began, examples }) => {
    const more = otherWords(label, words).join(" · ");
    return make("li", {}, ofTopic(make(tag, { class: "story", id: `story-${id}` },
      make("strong", { class: "cut", dir: "auto", title: label }, label), make("span", { class: "cut faint", dir: "auto", title: more }, more),
      make("span", { class: "cut" }, burstText(burst)), make("span", { class: "cut faint" }, `Story ${id}${began ? ` · since ${began}` : ""}`), ...exampleLines(examples)), id));
  }));
  list.scrollLeft = scroll;
}
