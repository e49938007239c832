// The panels beside the settings. A large screen shows three at once, and a small one shows one.

import { diagram } from "./diagram.js";
import { h } from "./dom.js";
import { feedList, isTroubled } from "./feeds.js";
import { number, t } from "./format.js";
import { overrideList } from "./overrides.js";
import { recordList } from "./record.js";
import { openRestrictions, restrictionList } from "./restrictions.js";
import { sectionDetail } from "./section.js";
import { advising, inSight, overridesInForce, runningTrains, showTab, state } from "./store.js";
import { terminalList } from "./terminals.js";
import { trainDetail } from "./train.js";
import { trainList } from "./trains.js";
import { timeInHand, withTimeInHand } from "./waits.js";
import { supposeLifted, whatIf } from "./what-if.js";

const TABS = {
  diagram: { body: diagram },
  detail: {
    body: (rows) => (state.selected.kind === "train" ? trainDetail : sectionDetail)(state.selected, rows),
  },
  what_if: { body: whatIf, advises: true },
  time_in_hand: { body: timeInHand, count: () => withTimeInHand().length, advises: true },
  trains: { body: trainList, count: () => runningTrains().filter(inSight).length },
  terminals: { body: terminalList, title: () => (state.network.terminals.length > 1 ? "terminals" : "port") },
  restrictions: {
    body: () => restrictionList(supposeLifted),
    count: () => openRestrictions().filter(inSight).length,
  },
  overrides: { body: () => overrideList(), count: () => overridesInForce().filter(inSight).length || null },
  changes: { body: recordList },
  feeds: { body: feedList, count: () => state.view.feeds.filter(isTroubled).length || null },
};
const LISTS = ["trains", "terminals", "restrictions", "overrides", "changes", "feeds"];
const large = matchMedia("(min-width: 1400px) and (min-height: 860px)");

const title = (name) => t(TABS[name].title?.() ?? name);

export function columns(settings, rows) {
  function group(id, names) {
    const offered = names.filter((name) => advising() || !TABS[name].advises);
    return offered.length > 0 && tabGroup(id, offered, rows);
  }
  // Where the advisor knows no loop and no terminal's rate, a wait is rare, and its list comes last.
  const [first, last] = state.network.paces ? [["time_in_hand"], []] : [[], ["time_in_hand"]];
  if (!large.matches)
    return [
      h("div.column", settings, group("short-list", first)),
      h("div.column", group("all-tabs", ["diagram", "detail", "what_if", ...LISTS, ...last])),
    ];
  return [
    h("div.column", settings, group("lists", [...first, ...LISTS, ...last])),
    h("div.column", group("upper", ["diagram"]), group("lower", ["detail", "what_if"])),
  ];
}

function tabGroup(id, names, rows) {
  const shown = state.tabs.find((name) => names.includes(name)) ?? names[0];
  return h(
    "section.panel",
    { id, key: id, "aria-label": title(shown) },
    h(
      "header.tabs",
      names.map((name) => tab(name, name === shown)),
    ),
    h("div.tab", { id: shown, key: shown }, TABS[shown].body(rows)),
  );
}

function tab(name, shown) {
  const count = TABS[name].count?.() ?? null;
  const props = { type: "button", "aria-pressed": String(shown), onclick: () => showTab(name) };
  return h(
    "button",
    props,
    title(name),
    count !== null && [" ", h("span.count", { class: name }, number(count))],
  );
}
