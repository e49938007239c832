// Small pieces that several panels use.

import { h, textOf } from "./dom.js";
import { faultText, number, reasonDetail, reasonText, t } from "./format.js";
import { sectionName } from "./places.js";
import { holding, release, steady } from "./steady.js";
import { isSelected, redraw, select, showTab, state } from "./store.js";

const ALARMS = ["line_blocked", "stalls", "overspeed"];
const WARNINGS = ["suspect_position", "direction_unknown"];
const MOST_ROWS = 100;
const SEARCH_FROM_ROWS = 20;

export const hasAlarm = (item) => item.flags.some((flag) => ALARMS.includes(flag));
export const runsRight = (direction) =>
  (direction === "to_port") !== state.network.corridors[0].port_at_low_end;
export const arrowSign = (direction) => (direction === null ? "◀▶" : runsRight(direction) ? "▶" : "◀");
export const arrow = (direction) => h("span.arrow", { "aria-hidden": "true" }, arrowSign(direction));

/** A train at rest is not being driven at all, by hand or otherwise. */
export function flagNames(item) {
  const standing = item.speed_kmh < state.railway.standing_kmh && !item.flags.includes("arrived");
  return standing ? [...item.flags.filter((flag) => flag !== "manual_driving"), "at_rest"] : item.flags;
}

const flag = (name) =>
  h(
    "span.flag",
    {
      class: [ALARMS.includes(name) && "alarm", WARNINGS.includes(name) && "warning"],
      title: t(`${name}_help`),
    },
    t(name),
  );
export const flags = (item) => flagNames(item).map(flag);
/** That a type would stall matters only once a train of it is there: a loaded one may never run that way. */
export const alarms = (row) =>
  row.flags.filter((name) => name === "line_blocked" || (name === "stalls" && row.trains > 0)).map(flag);

/** The last reason is the one that decided, so it comes first. */
export const reasons = (advice) =>
  h(
    "ul.reasons",
    advice.reasons
      .toReversed()
      .map((reason) => h("li", reasonText(reason), reasonDetail(reason) && h("small", reasonDetail(reason)))),
  );

let opener = null;

/** The keyboard goes along to the detail, which is many stops away, and Escape brings it back. */
export function selectable(kind, id, corridor) {
  function onclick({ detail: clicks, currentTarget }) {
    opener = clicks === 0 ? { button: currentTarget, tab: currentTarget.closest(".tab")?.id } : null;
    select(kind, id, corridor);
    if (opener) document.getElementById("detail-title").focus();
  }
  return { type: "button", "aria-pressed": String(isSelected(kind, id, corridor)), onclick };
}

export function backFromDetail() {
  if (!opener) return;
  if (opener.tab) showTab(opener.tab);
  // On a small screen the detail took the list's place, and the list is now drawn anew.
  const twin = [...document.querySelectorAll(".tab .link")].find(
    ({ title }) => title === opener.button.title,
  );
  (opener.button.isConnected ? opener.button : twin)?.focus();
}

export function link(kind, id, corridor) {
  const name = kind === "section" ? sectionName({ corridor, section: id }) : id;
  return h("button.link", { ...selectable(kind, id, corridor), title: name }, name);
}

export function panel(id, title, aside, ...body) {
  const heading = h("header", h("h2", { id: `${id}-title`, tabindex: -1 }, title), aside);
  return h("section.panel", { id, key: id, "aria-labelledby": `${id}-title` }, heading, body);
}

export const detailHeading = (title, ...about) =>
  h(
    "header.heading",
    h("h2", { id: "detail-title", tabindex: -1 }, title),
    h("small", about.filter(Boolean).join(" · ")),
  );

export const field = (name, control) => h("label", { class: `${name}-field` }, h("small", t(name)), control);

/** In place of an answer that has not come. */
export const pending = ({ fault }) => h("p.empty", fault ? faultText(fault) : "…");

/** A heading is the name of a text, with its cell's classes after a dot, or else the cell's content. */
export function table(headings, rows, bodyProps = {}) {
  const cells = headings.filter(Boolean).map((heading) => {
    if (heading.tag) return h("th", { scope: "col" }, heading);
    const [name, ...classes] = heading.split(".");
    return h("th", { scope: "col", class: classes }, t(name));
  });
  return h("div.scroll.table", h("table", h("thead", h("tr", cells)), h("tbody", bodyProps, rows)));
}

const searches = {};

const plain = (text) =>
  String(text)
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/\p{Pd}/gu, "-")
    .toLowerCase();

/**
 * A long list shows its first rows, and a box to find the others by any words that a row prints, or that
 * `unprinted` gives. `understand` may make more of a search: it returns a test for items, or null.
 */
export function searchableTable(name, items, { headings, keyOf, row, unprinted, understand }) {
  function oninput({ target }) {
    searches[name] = target.value;
    release(name);
    redraw();
  }
  const text = plain(searches[name] ?? "").trim();
  function prints(item) {
    const printed = plain(`${textOf(row(item))} ${unprinted?.(item) ?? ""}`);
    return text.split(/\s+/).every((word) => printed.includes(word));
  }
  const found = text ? items.filter(understand?.(text) ?? prints) : items;
  const drawn = steady(name, found.slice(0, MOST_ROWS), keyOf);
  if (!items.length && !drawn.length) return h("p.empty", t(`no_${name}`));
  const hint = t(`find_${name}`);
  const box = h("input", {
    type: "search",
    "aria-label": hint,
    placeholder: hint,
    value: searches[name],
    oninput,
  });
  const count = h("small", t("shown_of", number(Math.min(found.length, MOST_ROWS)), number(items.length)));
  return [
    (items.length >= SEARCH_FROM_ROWS || text) && h("div.tools", box, count),
    table(headings, drawn.map(row), holding(name)),
  ];
}

export function facts(pairs) {
  return h(
    "dl.facts",
    pairs.filter(Boolean).map(([name, value]) => h("div", h("dt", t(name)), h("dd", value))),
  );
}
