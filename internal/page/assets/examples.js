// This file shows the example documents of topics and stories.

/** @typedef {{id: string, text?: string}} Example */

/** @param {Example[] | undefined} examples of the chosen topic or story. Without any, the section is hidden. */
function drawExamples(examples = []) {
  byId("examples-part").hidden = examples.length === 0;
  byId("examples").replaceChildren(...examples.map(({ id, text }) =>
    make("li", {}, ...(text ? [make("p", { dir: "auto" }, text)] : []), make("div", { class: "cut faint", dir: "auto", title: id }, id))));
}

/** @param {Example[] | undefined} examples @returns {Element[]} a line for each, as a story's card has them */
function exampleLines(examples = []) {
  return examples.map(({ id, text }) => make("span", { class: "cut example", dir: "auto", title: text ? `${id}\n${text}` : id }, text ?? id));
}
