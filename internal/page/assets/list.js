// This file draws the list of topics, either flat or as a tree of groups, and handles its keys.

// The list starts as a tree above this many topics. Fewer are quicker to read flat.
const GROUPED_ABOVE = 40;
// Page Up and Page Down move by this many rows, which is about what is in view.
const PAGE_ROWS = 10;

/**
 * @typedef {{id: number, parent?: number, label: string, share: number, topics: number[]}} Group
 * @typedef {object} Tree
 * @property {Map<number, Group[]>} children of each group's id, and of 0 for the top
 * @property {Map<number, number[]>} members the ids of each group's topics, those of its subgroups included
 * @property {Map<number, Group[]>} paths the groups that each topic's id is in, from the top down
 */

/** The reader's choices: the ids of the open groups, the group under the cursor or 0, and whether to show groups, once that has been said. */
const browsing = { open: /** @type {Set<number>} */ (new Set()), group: 0, grouped: /** @type {boolean | null} */ (null) };

/** @param {Group[]} groups each after its parent @returns {Tree} */
function treeOf(groups) {
  /** @type {Tree} */
  const tree = { children: new Map([[0, []]]), members: new Map(), paths: new Map() };
  /** @type {Map<number, Group[]>} */
  const above = new Map();
  for (const g of groups) {
    const path = [...(above.get(g.parent ?? 0) ?? []), g];
    above.set(g.id, path);
    tree.children.set(g.id, []).get(g.parent ?? 0)?.push(g);
    tree.members.set(g.id, []);
    for (const outer of path) tree.members.get(outer.id)?.push(...g.topics);
    for (const id of g.topics) tree.paths.set(id, path);
  }
  return tree;
}

/** @param {Tree} tree @param {number} total of topics @returns {boolean} whether the list is a tree. What a search finds is listed flat. */
const isGrouped = (tree, total) => tree.paths.size > 0 && (browsing.grouped ?? total > GROUPED_ABOVE) && input("search").value.trim() === "";

/** @param {Tree} tree @param {Group} top a group at the top @returns {number} the number of its colour. Going by ids keeps that when shares change. */
const colourOf = (tree, top) => (tree.children.get(0) ?? []).filter((g) => g.id < top.id).length;

/** Opens the groups that a topic is in, and takes the cursor off any group. @param {Tree} tree @param {number} id */
function reveal(tree, id) {
  browsing.group = 0;
  for (const g of tree.paths.get(id) ?? []) browsing.open.add(g.id);
}

/**
 * @param {Tree} tree @param {{id: number}[]} topics in falling share @param {number} chosen
 * @returns {number} the topic to show: the chosen one, or the largest of the group under the cursor if that lacks it
 */
function topicToShow(tree, topics, chosen) {
  const members = new Set(tree.members.get(browsing.group));
  return members.has(chosen) ? chosen : (topics.find((t) => members.has(t.id))?.id ?? chosen);
}

/** Says under a topic's label which groups it is in. @param {Tree} tree @param {number} id */
function drawPath(tree, id) {
  byId("path").replaceChildren(...(tree.paths.get(id) ?? []).flatMap((g, level) => [level ? " › " : "In ", make("bdi", {}, g.label)]));
}

/** @param {Tree} tree @param {Group} g @returns {HTMLElement} */
function groupRow(tree, g) {
  const topics = `${tree.members.get(g.id)?.length} topics`, inner = (tree.children.get(g.id) ?? []).map((child) => shortName(child.label));
  return /** @type {HTMLElement} */ (make("li", { id: `group-${g.id}`, "data-group": g.id, "aria-expanded": browsing.open.has(g.id), "aria-selected": g.id === browsing.group },
    make("span", { class: "id", "aria-hidden": true }, browsing.open.has(g.id) ? "▾" : "▸"),
    make("span", {}, make("strong", { class: "cut", dir: "auto", title: g.label }, g.label), make("span", { class: "cut faint" }, [topics, ...inner].join(" · "))),
    make("span"), make("span", {}, percent(g.share))));
}

/**
 * Draws the list. In a tree, only the rows of open groups are built.
 * @template {{id: number}} T
 * @param {Tree} tree @param {T[]} topics @param {number} chosen @param {(t: T) => Element} rowOf
 */
function drawRows(tree, topics, chosen, rowOf) {
  const list = byId("topics"), scroll = list.scrollTop, grouped = isGrouped(tree, topics.length);
  if (!grouped || !tree.members.has(browsing.group)) browsing.group = 0;
  /** @type {(row: Element, level: number, top: Group | undefined) => Element} */
  const place = (row, level, top) => {
    row.setAttribute("role", "treeitem");
    row.setAttribute("aria-level", String(level + 1));
    /** @type {HTMLElement} */ (row).style.setProperty("--level", String(level));
    return top ? tint(/** @type {HTMLElement} */ (row), colourOf(tree, top)) : row;
  };
  /** @type {(id: number, level: number, top?: Group) => Element[]} */
  const rowsUnder = (id, level, top) => [
    ...(tree.children.get(id) ?? []).flatMap((g) => [place(groupRow(tree, g), level, top ?? g), ...(browsing.open.has(g.id) ? rowsUnder(g.id, level + 1, top ?? g) : [])]),
    ...topics.filter((t) => (tree.paths.get(t.id)?.at(-1)?.id ?? 0) === id).map((t) => place(rowOf(t), level, top)),
  ];
  list.replaceChildren(...(grouped ? rowsUnder(0, 0) : topics.map(rowOf)));
  list.scrollTop = scroll;
  list.setAttribute("role", grouped ? "tree" : "listbox");
  list.setAttribute("aria-activedescendant", browsing.group ? `group-${browsing.group}` : `topic-${chosen}`);
  byId("grouping").hidden = tree.paths.size === 0 || input("search").value.trim() !== "";
  input("grouped").checked = grouped;
}

/** @returns {HTMLElement | null} the row under the cursor, unless it is in a closed group */
const activeRow = () => document.getElementById(byId("topics").getAttribute("aria-activedescendant") ?? "");

/** Scrolls the list, and not the page, to the row under the cursor. */
function scrollToActiveRow() {
  const list = byId("topics"), row = activeRow();
  if (row) list.scrollTop = Math.min(row.offsetTop, Math.max(list.scrollTop, row.offsetTop + row.offsetHeight - list.clientHeight));
}

/** Lets the reader move through the list, and open its groups. @param {() => void} redraw @param {(id: number) => void} chooseTopic */
function bindList(redraw, chooseTopic) {
  const list = byId("topics");
  /** @type {(id: number, open: boolean) => void} */
  const goToGroup = (id, open) => {
    browsing.group = id;
    browsing.open[open ? "add" : "delete"](id);
    redraw();
    scrollToActiveRow();
  };
  list.addEventListener("click", (click) => {
    const id = Number(/** @type {Element} */ (click.target).closest("[data-group]")?.getAttribute("data-group"));
    if (id) goToGroup(id, !browsing.open.has(id));
  });
  list.addEventListener("keydown", (key) => {
    /** @type {Record<string, number>} */
    const moves = { ArrowDown: 1, ArrowUp: -1, PageDown: PAGE_ROWS, PageUp: -PAGE_ROWS, End: Infinity, Home: -Infinity };
    /** @type {Record<string, boolean>} */
    const opens = { ArrowRight: true, ArrowLeft: false, Enter: !browsing.open.has(browsing.group), " ": !browsing.open.has(browsing.group) };
    const rows = [...list.querySelectorAll("li")];
    if (key.altKey || key.ctrlKey || key.metaKey) return;
    if (key.key in opens && browsing.group) {
      goToGroup(browsing.group, opens[key.key]);
    } else if (key.key in moves && rows.length > 0) {
      const { group, topic } = rows[Math.max(0, Math.min(rows.length - 1, rows.indexOf(/** @type {HTMLLIElement} */ (activeRow())) + moves[key.key]))].dataset;
      if (group) goToGroup(Number(group), browsing.open.has(Number(group)));
      else chooseTopic(Number(topic));
    } else {
      return;
    }
    key.preventDefault();
    key.stopPropagation();
  });
  byId("grouped").addEventListener("change", () => {
    browsing.grouped = input("grouped").checked;
    redraw();
  });
}
