// Small pieces that several panels use.

import { h } from "./dom.js";
import { reasonText, t } from "./format.js";
import { isSelected, select, state } from "./store.js";

const ALARMS = ["line_blocked", "stalls", "overspeed"];

export const hasAlarm = (item) => item.flags.some((flag) => ALARMS.includes(flag));
export const runsRight = (direction) => (direction === "to_port") !== state.corridor.port_at_low_end;
export const arrow = (direction) => h("span.arrow", { "aria-hidden": "true" }, runsRight(direction) ? "▶" : "◀");

export function flags(item) {
  return item.flags.map((flag) =>
    h("span.flag", { class: ALARMS.includes(flag) && "alarm", title: t(`${flag}_help`) }, t(flag)),
  );
}

/** The last reason is the one that decided, so it comes first. */
export function reasons(item) {
  return h("ul.reasons", item.reasons.toReversed().map((reason) => h("li", reasonText(reason))));
}

export function selectable(kind, id) {
  return { type: "button", "aria-pressed": String(isSelected(kind, id)), onclick: () => select(kind, id) };
}

export const link = (kind, id) => h("button.link", { ...selectable(kind, id), title: id }, id);

export function panel(id, title, aside, ...body) {
  const heading = h("header", h("h2", { id: `${id}-title` }, title), aside);
  return h("section.panel", { id, key: id, "aria-labelledby": `${id}-title` }, heading, body);
}

/** Each heading is the name of a text, with its cell's classes after a dot. */
export function table(headings, rows, bodyProps = {}) {
  const cells = headings.map((heading) => {
    const [name, ...classes] = heading.split(".");
    return h("th", { scope: "col", class: classes }, t(name));
  });
  return h("div.scroll", h("table", h("thead", h("tr", cells)), h("tbody", bodyProps, rows)));
}

export function facts(pairs) {
  return h("dl.facts", pairs.filter(Boolean).map(([name, value]) => h("div", h("dt", t(name)), h("dd", value))));
}
