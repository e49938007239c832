// The table that the dispatcher keys in, with what has to change at the top.

import { author, phase } from "./decisions.js";
import { h } from "./dom.js";
import { ago, brief, diesel, minutes, reasonText, t, when } from "./format.js";
import { openDecision, ownLevel, recordAdvised, recordAllButton } from "./keying.js";
import { alarms, arrow, link, panel, table } from "./parts.js";
import { bySection, covers, isPending, isRequired, rowName, SIGNS, STATUSES } from "./rows.js";
import { holding, steady } from "./steady.js";
import { advising, keyOf, mayWrite, portIsStale, state } from "./store.js";

const HEADINGS = ["row", "applied_advised.centre", "why", "against_applied.number", "record.centre"];
const USUAL_HEADINGS = ["row", "applied_level.centre", "last_keyed", "record.centre"];

export function settings(rows) {
  const [sections, lastSettings] = [bySection(rows), bySection(state.view.settings)];
  const advised = advising();
  const drawn = steady("settings", rows, (row) => row.key).map((row) => {
    const section = keyOf(row.corridor, row.section);
    const keyed = lastKeyed(row, lastSettings.get(section) ?? []);
    return advised ? settingRow(row, keyed, sections.get(section) ?? [row]) : usualRow(row, keyed);
  });
  const content = rows.length
    ? table(advised ? HEADINGS : USUAL_HEADINGS, drawn, {
        ...holding("settings"),
        class: !advised && "usual",
      })
    : h("p.empty", t("no_advice"));
  const all = recordAllButton(rows, (count) => t("keyed_in_all", count));
  return panel("settings", t(advised ? "settings" : "settings_as_set"), [summary(rows), all], content);
}

function summary(rows) {
  const counts = STATUSES.map((status) => [status, rows.filter((row) => row.status === status).length]);
  const parts = counts.map(
    ([status, count]) =>
      count > 0 &&
      status !== "applied" &&
      h(`span.${status}`, `${SIGNS[status]} ${t(`count_${status}`, count)}`),
  );
  const calm = rows.length > 0 && advising() && !rows.some(isPending);
  return h("p.summary", calm ? h("span.calm", `${SIGNS.applied} ${t("nothing_to_change")}`) : parts);
}

function rowHeading(row, tall) {
  const direction = t(row.direction ?? "both_directions");
  const trains = tall && row.trains > 0 && ` · ${t(row.trains === 1 ? "one_train" : "n_trains", row.trains)}`;
  return h(
    "th",
    { scope: "row" },
    link("section", row.section, row.corridor),
    h("span.name", { title: row.train_type }, row.train_type),
    h("small", arrow(row.direction), direction, trains),
  );
}

export const rowFlags = (row) => [isRequired(row) && h("span.flag.required", t("required")), alarms(row)];

// A row that needs nothing says almost nothing. One under the pointer keeps its height, and so its words.
function settingRow(row, keyed, ofSection) {
  const tall = isPending(row.first);
  const decided = row.reasons.at(-1);
  const words = tall
    ? row.reasons.slice(-1).map(reasonText)
    : decided?.code === "override" && h("span.flag", t("override"));
  const changed = tall && row.status === "differs";
  return h(
    "tr",
    { key: row.key, class: [row.status, tall && "tall", row.gone && "gone"] },
    rowHeading(row, tall),
    h(
      "td.centre",
      { title: keyed },
      levels(row),
      tall && h("small", changed && row.since ? t("since", when(row.since)) : "\u00a0"),
    ),
    h(
      "td.why",
      {
        title: row.reasons.map(reasonText).join("\n"),
        class: portIsStale() && decided?.code === "fuzzy" && "stale",
      },
      h("div", rowFlags(row), words),
    ),
    h("td.number", { title: changed ? t("against_applied_help") : null }, changed && effect(row)),
    h(
      "td.centre",
      recordButton(row),
      tall &&
        ofSection[0].key === row.key &&
        recordAllButton(ofSection, (count) => t("keyed_in_section", count)),
    ),
  );
}

function usualRow(row, keyed) {
  return h(
    "tr",
    { key: row.key },
    rowHeading(row),
    h("td.centre", h("span.levels", h("strong", row.mto === null ? "?" : brief(row.mto)))),
    h("td.prose.main-column", alarms(row), h("small", keyed)),
    h("td.centre", ownLevel(row)),
  );
}

/** What keying it in brings, against the level that is applied. */
export const effect = (row) => [
  h("b", { class: row.change_saving_l >= 0.5 && "saves" }, diesel(row.change_saving_l)),
  h("small", minutes(row.change_added_time_s)),
];

export function levels(row) {
  const applied = row.applied_mto === null ? "?" : brief(row.applied_mto);
  return h("span.levels", isPending(row) && h("span.was", `${applied} → `), h("strong", brief(row.mto)));
}

function lastKeyed(row, sectionSettings) {
  const [last] = sectionSettings
    .filter((setting) => covers(setting, row))
    .sort((first, second) => second.time_s - first.time_s);
  return last ? t("keyed_by", brief(last.mto), author(last.by), ago(last.time_s)) : t("unrecorded");
}

// It stays a button when there is nothing to record, so that the keyboard keeps its place.
function recordButton(row) {
  const done = !isPending(row);
  if (!mayWrite()) return null;
  const open = !done && openDecision(row);
  const text = done ? `${SIGNS.applied} ${t("applied")}` : t("keyed_in", brief(row.mto));
  const props = {
    type: "button",
    class: open && phase(open),
    "aria-disabled": String(done),
    "aria-label": `${text}: ${rowName(row)}`,
    onclick: () => done || row.gone || recordAdvised([row]),
  };
  return h("button.record", props, text, open && (phase(open) === "sent" ? " …" : " ?"));
}
