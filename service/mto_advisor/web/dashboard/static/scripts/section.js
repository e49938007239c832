// One section: its rows with all their reasons, the rules behind them, and the form for an override.

import { h } from "./dom.js";
import { ago, diesel, duration, minutes, number, t, withUnit } from "./format.js";
import { inference } from "./inference.js";
import { ownLevel, recordAllButton } from "./keying.js";
import { overrideForm } from "./overrides.js";
import { arrow, detailHeading, facts, flags, reasons, table } from "./parts.js";
import { sectionName, sectionNamed } from "./places.js";
import { stretch } from "./restrictions.js";
import { rowName } from "./rows.js";
import { levels } from "./settings.js";
import { advising, keyOf, mayWrite, seconds, state } from "./store.js";

export function sectionDetail({ id, corridor }, rows) {
  const subject = keyOf(corridor, id);
  const [advice, section] = [state.view.sections.get(subject), sectionNamed(corridor, id)];
  const title = `${t("section")} ${sectionName({ corridor, section: id })}`;
  if (!advice || !section) return [detailHeading(title), h("p.empty", t("no_advice"))];
  const own = rows
    .filter((row) => row.section === id && row.corridor === corridor)
    .sort((a, b) => a.key.localeCompare(b.key));
  const target = section.target_driving_h && t("target", duration(section.target_driving_h * 3600));
  const about = [state.network.corridors.length > 1 && corridor, stretch(section), target];
  const beside = [indicators(advice), h("p", flags(advice))];
  if (!advising()) return [detailHeading(title, ...about), h("div.scroll.detail", beside)];
  const types = state.railway.train_types;
  const scopes = [
    [t("whole_section", id), { section: id }],
    ...types.map((type) => [t("type_in", type, id), { section: id, train_type: type }]),
    ...types.map((type) => [t("type_everywhere", type, corridor), { train_type: type }]),
    [t("all_of", corridor), {}],
  ];
  return [
    detailHeading(title, ...about, t("advised", ago(seconds(advice.time)))),
    h(
      "div.scroll.detail",
      { key: subject },
      h(
        "div.verdict",
        table(["train_type.wide", "mto.centre", "why.why", "against_fastest.number"], own.map(rowDetail)),
      ),
      mayWrite() &&
        h(
          "div.keying",
          otherLevels(own),
          recordAllButton(own, (count) => t("keyed_in_all", count)),
        ),
      inference(advice, subject, beside),
    ),
    overrideForm({ kind: "section", id, corridor }, scopes),
  ];
}

const otherLevels = (rows) =>
  h(
    "details",
    h("summary", t("another_level")),
    rows.map((row) => h("div.own-level", { key: row.key }, h("span", rowName(row)), ownLevel(row))),
  );

function rowDetail(row) {
  return h(
    "tr",
    { key: row.key },
    h(
      "th",
      { scope: "row", title: t(row.direction ?? "both_directions") },
      arrow(row.direction),
      h("span.name", row.train_type),
    ),
    h("td.centre", levels(row)),
    h("td.why", reasons(row)),
    h("td.number", diesel(row.saving_l), h("small", minutes(row.added_time_s))),
  );
}

function indicators({ indicators: mean }) {
  if (mean === null) return null;
  return facts([
    ["runs", number(mean.runs)],
    ["driving", duration(mean.driving_time_h * 3600)],
    ["standing", duration(mean.standing_time_h * 3600)],
    ["average_speed", withUnit(mean.average_speed_kmh, "km/h")],
  ]);
}
