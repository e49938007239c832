// The record: what changed in the table and why, and who keyed in or overrode what.

import { download, get, latestAnswer } from "./api.js";
import { author } from "./decisions.js";
import { h } from "./dom.js";
import { brief, faultText, inPortuguese, isoTime, reasonText, t, when } from "./format.js";
import { covered } from "./overrides.js";
import { pending, table } from "./parts.js";
import { corridorNamed, sectionName } from "./places.js";
import { advising, keyOf, nowS, redraw, state, tell } from "./store.js";

const PAGE = 100;
const MOST_SHOWN = 2000;
const PERIODS_DAYS = { last_day: 1, last_week: 7, last_month: 31, all_kept: null };
const KINDS = ["advice", "setting", "override"];
const latestFor = latestAnswer((question) => get("dashboard/changes", question), 1000);

let wanted = { kind: "", section: "", count: PAGE };

export function recordList() {
  const sections = state.in_sight.flatMap((corridor) =>
    corridorNamed(corridor).sections.map(({ id }) => ({ corridor, section: id })),
  );
  const kinds = KINDS.filter((kind) => advising() || kind !== "advice");
  const filters = {
    corridor: state.in_sight,
    ...sections.find(({ corridor, section }) => keyOf(corridor, section) === wanted.section),
    kind: kinds.includes(wanted.kind) ? [wanted.kind] : kinds,
  };
  const asked = latestFor(JSON.stringify(filters), {
    ...filters,
    count: wanted.count,
    version: state.view.record_version,
  });
  const entries = asked.answer;
  function more() {
    wanted.count += PAGE;
    redraw();
  }
  const older =
    entries?.length >= wanted.count &&
    (wanted.count < MOST_SHOWN
      ? h("button.more", { type: "button", onclick: more }, t("older"))
      : h("small.more", t("older_in_csv")));
  return [
    h(
      "form.tools",
      { onsubmit: (event) => save(event, filters) },
      filter(
        "kind",
        t("all_entries"),
        kinds.map((kind) => [kind, t(`kind_${kind}`)]),
      ),
      filter(
        "section",
        t("all_sections"),
        sections.map((each) => [keyOf(each.corridor, each.section), sectionName(each)]),
      ),
      h("span.spacer"),
      h(
        "select",
        { name: "period", "aria-label": t("csv_period") },
        Object.keys(PERIODS_DAYS).map((value) => h("option", { value }, t(value))),
      ),
      h("button", t("save_csv")),
    ),
    entries
      ? h("div.scroll", entries.length ? entryTable(entries) : h("p.empty", t("no_entries")), older)
      : pending(asked),
  ];
}

function filter(name, anything, choices) {
  function onchange({ target }) {
    wanted = { ...wanted, [name]: target.value, count: PAGE };
    redraw();
  }
  const options = [["", anything], ...choices].map(([value, text]) =>
    h("option", { value, ".selected": value === wanted[name] }, text),
  );
  return h("select", { "aria-label": t(name), onchange }, options);
}

async function save(event, filters) {
  event.preventDefault();
  const days = PERIODS_DAYS[new FormData(event.target).get("period")];
  const since = days && { since: isoTime(nowS() - days * 86400) };
  // The file is of one corridor or of all, and of one kind or of all.
  const single = Object.entries(filters).filter(([, value]) => [value].flat().length === 1);
  const query = {
    ...Object.fromEntries(single),
    ...since,
    format: "csv",
    language: inPortuguese() ? "pt" : "en",
  };
  try {
    await download(
      "api/v1/changes",
      query,
      `${t("csv_name")}-${query.corridor ?? t("all_kept").toLowerCase()}-${isoTime(nowS()).slice(0, 10)}.csv`,
    );
  } catch (fault) {
    tell(faultText(fault));
  }
}

export const entryTable = (entries) =>
  table(["time", "covers_short.wide", "mto.centre", "what_and_why.why"], entries.map(entryRow));

function entryRow(entry) {
  const was =
    entry.previous_mto !== null &&
    entry.previous_mto !== entry.mto &&
    !entry.lifted &&
    `${brief(entry.previous_mto)} → `;
  return h(
    "tr",
    { class: entry.kind },
    h("td", when(entry.time)),
    h("td.prose.covers", covered(entry)),
    h("td.centre", was, h(entry.lifted ? "s" : "b", brief(entry.mto))),
    h("td.prose.why", entryText(entry)),
  );
}

function entryText(entry) {
  const by = author(entry.by);
  if (entry.kind === "advice")
    return [h("span.kind", t("advised_entry")), entry.reasons.slice(-1).map(reasonText)];
  if (entry.kind === "setting") return h("span.kind", t("keyed_entry", by));
  const what = entry.lifted ? t("lifted_entry", by) : t("override_entry", by, when(entry.ends_at));
  return [h("span.kind", what), entry.reason];
}
