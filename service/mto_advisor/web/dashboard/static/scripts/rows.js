// The rows of the settings table, and the order of their importance.

import { t } from "./format.js";
import { sectionName } from "./places.js";
import { advising, keyOf, runningTrains, state } from "./store.js";

export const STATUSES = ["differs", "unrecorded", "applied"];
export const SIGNS = { differs: "◆", unrecorded: "◇", applied: "✓" };

export const rowName = (row) =>
  [sectionName(row), row.train_type, t(row.direction ?? "both_directions")].join(", ");
/** Whether a row, a setting or an entry bears on another, or on a train. Null stands for all. */
export const covers = (first, second) =>
  ["corridor", "section", "train_type", "direction"].every(
    (name) => !first[name] || !second[name] || first[name] === second[name],
  );

export const isPending = (row) => row.status !== "applied";
export const differing = (rows) => rows.filter((row) => row.status === "differs");

/** The sum of the figures that are known, or null if none is. */
export function total(items, name) {
  const known = items.map((item) => item[name]).filter((value) => value !== null && value !== undefined);
  return known.length ? known.reduce((sum, value) => sum + value) : null;
}

function statusOf(row) {
  if (row.applied_mto === null) return "unrecorded";
  return row.applied_mto === row.mto ? "applied" : "differs";
}

// Where the back office takes one level for both directions, the advice still has a row for each.
function bothDirections(rows) {
  const statusRank = (row) => STATUSES.indexOf(statusOf(row));
  const [first] = rows.toSorted((a, b) => statusRank(a) - statusRank(b));
  const summed = ["change_saving_l", "change_added_time_s", "trains"].map((name) => [
    name,
    total(rows, name),
  ]);
  const flags = [...new Set(rows.flatMap((row) => row.flags))];
  return { ...first, ...Object.fromEntries(summed), flags, direction: null };
}

// Where no advice is to be shown, a row holds only what is set.
const withoutAdvice = (row) => ({ ...row, mto: row.applied_mto, reasons: [], since: null });

// "Keep this level" would be no reason to key it in.
function withWhyItChanged(row, corridor, section) {
  if (row.mto === row.applied_mto || row.reasons.at(-1)?.code !== "steady") return row;
  const key = keyOf(section, row.train_type, row.direction);
  const recorded = state.view.corridors
    .get(corridor)
    ?.change_reasons.find((each) => keyOf(...each.row) === key);
  const text = t("not_keyed_yet");
  return { ...row, reasons: recorded?.reasons ?? [{ code: "steady", text, text_pt: text }] };
}

function sectionRows({ id: corridor, rows_by_direction }, section, advised) {
  const given = state.view.sections.get(keyOf(corridor, section))?.settings ?? [];
  const rows = given.map((row) => (advised ? withWhyItChanged(row, corridor, section) : withoutAdvice(row)));
  const shown = rows_by_direction
    ? rows
    : [...Map.groupBy(rows, (row) => row.train_type).values()].map(bothDirections);
  return shown.map((row) => {
    const key = keyOf(corridor, section, row.train_type, row.direction);
    return { ...row, key, corridor, section, status: statusOf(row) };
  });
}

export const bySection = (items) => Map.groupBy(items, ({ corridor, section }) => keyOf(corridor, section));

/** A dispatcher's override and a driving target come before any saving. */
export function isRequired(row) {
  const code = row.reasons.at(-1)?.code;
  return (
    row.status === "differs" && (code === "override" || (code === "deadline" && row.mto < row.applied_mto))
  );
}

// A lower level spends diesel for time that the advisor holds to be worth at least as much.
const litresAtStake = (row) => (row.status === "differs" ? Math.abs(row.change_saving_l ?? 0) : 0);

/** Every row of the network, the most valuable change first. The other rows keep the order of the line. */
export function settingsRows() {
  const advised = advising();
  const rank = (row) => (advised ? STATUSES.indexOf(row.status) : 0);
  const running = new Set(runningTrains().map((train) => train.train_type));
  const idleness = (row) =>
    row.status === "differs" ? (row.trains === 0) + !running.has(row.train_type) : 0;
  return state.network.corridors
    .flatMap((corridor) => corridor.sections.flatMap(({ id }) => sectionRows(corridor, id, advised)))
    .sort(
      (a, b) =>
        rank(a) - rank(b) ||
        isRequired(b) - isRequired(a) ||
        litresAtStake(b) - litresAtStake(a) ||
        idleness(a) - idleness(b),
    );
}
