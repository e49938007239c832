// The list of trains, those that need attention first.

import { h } from "./dom.js";
import { age, brief, number, range, t, when } from "./format.js";
import { arrow, flags, hasAlarm, link, searchableTable } from "./parts.js";
import { sectionName } from "./places.js";
import { advising, inSight, isSelected, runningTrains, seconds } from "./store.js";

const DOUBTS = ["stale", "suspect_position", "direction_unknown"];
const byName = new Intl.Collator("en", { numeric: true }).compare;

export const isDoubtful = (train) => train.flags.some((flag) => DOUBTS.includes(flag));
export const needsAttention = (train) => hasAlarm(train) || isDoubtful(train);

export function trainList() {
  const trains = runningTrains()
    .filter(inSight)
    .sort(
      (a, b) => hasAlarm(b) - hasAlarm(a) || isDoubtful(b) - isDoubtful(a) || byName(a.train_id, b.train_id),
    );
  return searchableTable("trains", trains, {
    headings: [
      "train",
      "where",
      "kmh.number",
      advising() && "own_mto.number",
      "arrival.number",
      "notes.notes",
      "age.number",
    ],
    keyOf: ({ train_id }) => train_id,
    unprinted: ({ train_type, corridor, destination }) => [train_type, corridor, destination].join(" "),
    row: trainRow,
  });
}

/** `name` is `eta_destination` or `eta_section_exit`. */
export function eta(train, name) {
  const [early, late] = [train[`${name}_early`], train[`${name}_late`]];
  return [
    when(train[name]),
    early && late && h("small.range", { title: t("range_help") }, range(early, late)),
  ];
}

export const trainHeading = (train) =>
  h(
    "th",
    { scope: "row", title: t(train.direction), class: train.direction },
    arrow(train.direction),
    link("train", train.train_id),
  );

export const trainRowProps = (train) => ({
  key: train.train_id,
  class: [
    train.gone && "gone",
    train.flags.includes("stale") && "stale",
    isSelected("train", train.train_id) && "selected",
  ],
});

export const trainWhere = (train) => `${sectionName(train)}, km ${number(train.km, 1)}`;

function trainRow(train) {
  return h(
    "tr",
    trainRowProps(train),
    trainHeading(train),
    h("td", trainWhere(train)),
    h("td.number", number(train.speed_kmh)),
    advising() && h("td.number", h("b", brief(train.mto))),
    h("td.number", eta(train, "eta_destination")),
    h("td.notes", flags(train)),
    h("td.number", age(seconds(train.position_time))),
  );
}
