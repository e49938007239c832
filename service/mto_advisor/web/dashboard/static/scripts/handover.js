// The handover page: what is still open, and what happened in the last shift. It is made to be printed.

import { get, latestAnswer } from "./api.js";
import { trialText } from "./banners.js";
import { allDecisions, author, phase } from "./decisions.js";
import { h } from "./dom.js";
import { feedName, feedState, isTroubled } from "./feeds.js";
import { ago, brief, dateAndTime, duration, isoTime, number, reasonText, t, when } from "./format.js";
import { saving } from "./header.js";
import { decisionName } from "./notices.js";
import { overrideList } from "./overrides.js";
import { facts, flags, pending, table } from "./parts.js";
import { entryTable } from "./record.js";
import { onMainTrack, period, remarks, speed, whereabouts } from "./restrictions.js";
import { covers, isPending, rowName } from "./rows.js";
import { effect, levels, rowFlags } from "./settings.js";
import {
  advising,
  inSight,
  isOutOfDate,
  keep,
  keyOf,
  nowS,
  overridesInForce,
  runningTrains,
  seconds,
  sightName,
  state,
} from "./store.js";
import { portReport, queueSummaries, saturation } from "./terminals.js";
import { needsAttention, trainWhere } from "./trains.js";

const SHIFTS_H = [6, 8, 12, 24];
const entriesFor = latestAnswer(async ({ corridors, since }) => {
  const records = await Promise.all(corridors.map((corridor) => get("api/v1/changes", { corridor, since })));
  return records.flat().sort((a, b) => seconds(a.time) - seconds(b.time));
}, 3000);

export function handover(rows) {
  const from_s = nowS() - state.shift_h * 3600;
  const question = {
    corridors: state.in_sight,
    since: isoTime(from_s - (from_s % 60)),
    version: state.view.record_version,
  };
  const asked = entriesFor(JSON.stringify([state.in_sight, state.shift_h]), question);
  const open = {
    rows: rows.filter(isPending),
    overrides: overridesInForce().filter(inSight),
    blockages: onMainTrack().filter((each) => each.blocks && inSight(each)),
    trains: runningTrains().filter((train) => needsAttention(train) && inSight(train)),
    feeds: state.view.feeds.filter(isTroubled),
  };
  return h(
    "article.panel",
    { id: "handover" },
    h(
      "header",
      h(
        "div",
        h("h2", `${t("handover_title")}: ${sightName()}`),
        h("p", t("from_to", dateAndTime(from_s), dateAndTime(nowS()))),
      ),
      tools(),
    ),
    isOutOfDate() && h("p.trouble", `⚠ ${t("handover_old")}`),
    state.railway.illustrative && h("p", h("small", t("illustrative_help"))),
    h("p", trialText()),
    h("h3", t("still_open")),
    conclusion(open),
    stillOpen(open),
    h("h3", t("the_shift")),
    asked.answer ? theShift(asked.answer, rows) : pending(asked),
    h(
      "div.signatures",
      ["handed_over_by", "taken_over_by"].map((name) => h("span", t(name))),
    ),
  );
}

function tools() {
  const options = SHIFTS_H.map((hours) =>
    h(
      "option",
      { value: hours, ".selected": hours === Number(state.shift_h) },
      t("shift_of", duration(hours * 3600)),
    ),
  );
  return h(
    "div.tools",
    h(
      "select",
      { "aria-label": t("shift"), onchange: ({ target }) => keep("shift_h", target.value) },
      options,
    ),
    h("button", { type: "button", onclick: () => print() }, t("print")),
  );
}

function conclusion(open) {
  const port = [`${t("port")}: ${saturation()}`, portReport(), ...queueSummaries(state.network.terminals)];
  const unknown = allDecisions().filter((decision) => phase(decision) === "unknown");
  return [
    facts(
      Object.entries(open).map(([name, items]) => [
        name === "rows" && !advising() ? "open_unrecorded" : `open_${name}`,
        number(items.length),
      ]),
    ),
    h("p", port.join(" · ")),
    unknown.map((decision) => h("p.trouble", `? ${t("outcome_open", decisionName(decision))}`)),
  ];
}

const part = (name, items, content) => items.length > 0 && h("section", h("h4", t(name)), content);
const cells = (...contents) =>
  h(
    "tr",
    contents.filter((content) => content !== false).map((content) => h("td.prose", content)),
  );

function stillOpen({ rows, overrides, blockages, trains, feeds }) {
  const change = (row) =>
    h(
      "tr",
      h("td.prose.covers", rowName(row)),
      h("td.centre", levels(row)),
      h("td", when(row.since)),
      h("td.prose.why", rowFlags(row), row.reasons.slice(-1).map(reasonText)),
      h("td.number", row.status === "differs" && effect(row)),
    );
  const blockage = (each) =>
    cells(each.restriction_id, whereabouts(each), [speed(each), ...remarks(each)].join(" · "), period(each));
  const train = (each) =>
    cells(each.train_id, trainWhere(each), flags(each), ago(seconds(each.position_time)));
  const feed = (each) =>
    cells(feedName(each), t(feedState(each)), each.heard_s === null ? "–" : ago(each.heard_s));
  return [
    !advising() && part("open_unrecorded", rows, h("p", rows.map(rowName).join("; "))),
    advising() &&
      part(
        "open_rows",
        rows,
        table(
          ["row", "applied_advised.centre", "since_heading", "why", "against_applied.number"],
          rows.map(change),
        ),
      ),
    part("open_overrides", overrides, overrideList(false)),
    part(
      "open_blockages",
      blockages,
      table(["restriction", "where", "limit", "period"], blockages.map(blockage)),
    ),
    part("open_trains", trains, table(["train", "where", "notes", "last_position"], trains.map(train))),
    part("open_feeds", feeds, table(["source", "state", "last_event"], feeds.map(feed))),
  ];
}

function theShift(entries, rows) {
  const ofKind = (kind) =>
    entries.filter((entry) => entry.kind === kind && (advising() || kind !== "advice"));
  const [advised, keyed, overrides] = ["advice", "setting", "override"].map(ofKind);
  const authors = [...Map.groupBy(keyed, (entry) => entry.by)].map(
    ([by, own]) => `${author(by)} (${own.length})`,
  );
  const changed = rows
    .map((row) => ({
      row,
      changes: advised.filter((entry) => covers(entry, row)),
      settings: keyed.filter((entry) => covers(entry, row)),
    }))
    .filter(({ changes, settings }) => changes.length + settings.length > 0);
  const order = state.network.corridors.flatMap(({ id, sections }) =>
    sections.map((each) => keyOf(id, each.id)),
  );
  const place = ({ row }) => order.indexOf(keyOf(row.corridor, row.section));
  changed.sort((a, b) => place(a) - place(b) || a.row.key.localeCompare(b.row.key));
  return [
    facts([
      advising() && ["shift_advised", number(advised.length)],
      ["shift_keyed", number(keyed.length)],
      ["shift_overrides", number(overrides.filter((entry) => !entry.lifted).length)],
      ["shift_lifted", number(overrides.filter((entry) => entry.lifted).length)],
      advising() && ["saving", saving()],
    ]),
    authors.length > 0 && h("p", t("keyed_by_whom", authors.join(", "))),
    part(
      "shift_rows",
      changed,
      table(["row", advising() && "advised_levels", "last_keyed"], changed.map(rowHistory)),
    ),
    part("overrides", overrides, entryTable(overrides)),
  ];
}

function rowHistory({ row, changes, settings }) {
  const advised = [changes[0]?.previous_mto ?? null, ...changes.map((entry) => entry.mto), row.mto].filter(
    (mto, place, all) => mto !== null && mto !== all[place - 1],
  );
  const last = settings.at(-1);
  return cells(
    rowName(row),
    advising() && advised.map(brief).join(" → "),
    last ? t("keyed_by", brief(last.mto), author(last.by), when(last.time)) : "–",
  );
}
