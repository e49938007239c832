// One train: its planned speed against the limit and the terrain, and the price of each level.

import { get, latestAnswer } from "./api.js";
import { area, bottomAxis, chart, extent, label, leftAxis, legend, line, scale, zip } from "./chart.js";
import { h } from "./dom.js";
import { setAsideFixes } from "./feeds.js";
import { ago, brief, diesel, duration, minutes, t, UNKNOWN, when, withUnit } from "./format.js";
import { overrideForm } from "./overrides.js";
import { detailHeading, facts, flags, pending, reasons } from "./parts.js";
import { postAt } from "./places.js";
import { covers } from "./rows.js";
import { advising, seconds, state } from "./store.js";
import { allQueued } from "./terminals.js";
import { eta, trainWhere } from "./trains.js";
import { LEAST_WAIT_S, placeName, waitCause, waitsOf } from "./waits.js";

const REPLAN_MS = 4000;
const TERRAIN_SHARE = 0.45; // of the chart's height
const LEAST_RELIEF_M = 30; // so that a flat line is not drawn as mountains
const profileFor = latestAnswer(
  ({ corridor, train_id }) => get("dashboard/profile", { corridor, train_id }),
  REPLAN_MS,
);

export function trainDetail({ id }, rows) {
  const train = state.view.trains.get(id);
  const title = `${t("train")} ${id}`;
  if (!train) return [detailHeading(title), h("p.empty", t("train_gone"))];
  const { corridor, train_type } = train;
  const subject = JSON.stringify([corridor, "train", id]);
  const place = [train_type, t(train.direction), trainWhere(train), withUnit(train.speed_kmh, "km/h")];
  const charts =
    advising() &&
    (train.options
      ? h("div.plans", profileFigure(train, subject), optionsFigure(train))
      : h("p.empty", t("no_plan")));
  const figures = h(
    "div.figures",
    { class: train.flags.includes("stale") && "stale" },
    estimates(train),
    waitList(train),
    charts,
  );
  const scopes = [
    [title, { train_id: id }],
    state.railway.train_types.includes(train_type) && [
      t("type_everywhere", train_type, corridor),
      { train_type },
    ],
  ].filter(Boolean);
  const verdict = h(
    "div.verdict",
    advising() && [h("b", `MTO ${brief(train.mto)}`), reasons(train)],
    h("span", flags(train)),
  );
  return [
    detailHeading(title, ...place, ago(seconds(train.position_time))),
    h(
      "div.scroll.detail",
      { key: subject },
      verdict,
      advising() && rowNote(train, rows),
      setAsideNote(id),
      figures,
    ),
    overrideForm({ kind: "train", id, corridor }, scopes),
  ];
}

// The back office takes one level for all the trains of a row, which may not be the best for this one.
function rowNote(train, rows) {
  const row = rows.find((each) => covers(each, train));
  const reached = !train.flags.some((flag) => ["no_cruise_control", "arrived"].includes(flag));
  return row && reached && row.mto !== train.mto && h("p", t("row_differs", brief(row.mto)));
}

function setAsideNote(id) {
  const fixes = setAsideFixes([...state.view.corridors.keys()]).find(({ train_id }) => train_id === id);
  return (
    fixes &&
    h(
      "p.trouble",
      { title: t("suspect_position_help") },
      t("set_aside_note", fixes.count, when(fixes.last_s)),
    )
  );
}

function estimates(train) {
  const queued = allQueued().find(({ train_id }) => train_id === train.train_id);
  const beyond = train.direction === "to_port" && state.network.port_beyond_s > 0;
  const timed = Boolean(queued) && queued.wait_s !== null;
  // The queue's own arrival is given, and not the advice's, so that the times add up.
  const [arrival, range] = eta(train, "eta_destination");
  return facts([
    ["applied_level", train.applied_mto === null ? t("unrecorded") : brief(train.applied_mto)],
    ["section_exit", eta(train, "eta_section_exit")],
    (beyond || !timed) && [beyond ? "end_of_line" : "arrival", [arrival, range]],
    queued &&
      (beyond || timed) && [
        queued.terminal.id === "port" ? "at_port" : t("at_place", queued.terminal.id),
        [when(queued.arrival_s), !beyond && range],
      ],
    timed && ["wait", queued.wait_s ? duration(queued.wait_s) : UNKNOWN],
    timed && ["intake", when(queued.intake_s)],
    advising() && ["fuel_to_exit", withUnit(train.fuel_l, "L")],
    advising() && ["fuel_to_destination", withUnit(train.fuel_to_destination_l, "L")],
  ]);
}

function waitList(train) {
  const line = (wait) =>
    h(
      "li",
      wait.wait_s < LEAST_WAIT_S
        ? t("wait_at_hardly", placeName(wait), waitCause(wait))
        : t("wait_at", placeName(wait), duration(wait.wait_s), waitCause(wait)),
      advising() && wait.until_s && h("small", ` · ${t("not_before", when(wait.until_s))}`),
    );
  const onTheWay = waitsOf(train).filter(({ cause }) => cause !== "terminal");
  return onTheWay.length > 0 && h("div", h("small", t("likely_waits")), h("ul.waits", onTheWay.map(line)));
}

function profileFigure(train, subject) {
  // The time is in the question only so that newer advice is planned again.
  const asked = profileFor(subject, {
    corridor: train.corridor,
    train_id: train.train_id,
    time: train.time,
    mto: train.mto,
  });
  const { answer } = asked;
  const key = legend([
    ["speed", t("planned")],
    ["limit", t("limit")],
    ["terrain", t("terrain")],
  ]);
  const caption = h("figcaption", h("span", t("speed_ahead")), key);
  if (!answer) return h("figure", caption, pending(asked));
  const note = t("planned_at", brief(answer.mto), ago(seconds(answer.position_time)));
  return h(
    "figure",
    caption,
    chart("profile", t("speed_ahead"), (width, height) => drawProfile(train.corridor, answer, width, height)),
    h("small", note),
  );
}

function drawProfile(corridor, { place, speed_kmh, limit_kmh, elevation_m }, width, height) {
  const x = scale(extent(place), [32, width - 48]);
  const y = scale([0, 1.08 * Math.max(...limit_kmh, ...speed_kmh)], [height - 20, 4]);
  const [lowest_m, highest_m] = extent(elevation_m);
  const relief_m = Math.max(highest_m - lowest_m, LEAST_RELIEF_M);
  const ground = scale(
    [lowest_m - relief_m / 10, lowest_m + relief_m],
    [y.start, y.start - TERRAIN_SHARE * (y.start - y.end)],
  );
  return [
    area("terrain", zip(place, elevation_m), x, ground),
    leftAxis(x, y),
    bottomAxis(x, y, undefined, (at) => brief(postAt(corridor, at))),
    label("start", x.end + 18, y.start + 16, "km"),
    h(
      "g",
      [lowest_m, lowest_m + relief_m].map((level_m) =>
        label("start", x.end + 5, ground(level_m) + 4, withUnit(level_m, "m")),
      ),
    ),
    line("limit", zip(place, limit_kmh), x, y),
    line("speed", zip(place, speed_kmh), x, y),
    h("circle.value", { cx: x(place[0]), cy: y(speed_kmh[0]), r: 4 }),
  ];
}

function optionsFigure(train) {
  const [fastest] = train.options;
  const advised = train.options.find((option) => option.mto === train.mto);
  const price = t("price", diesel(fastest.fuel_l - advised.fuel_l), minutes(advised.time_s - fastest.time_s));
  const description = train.options.map(optionText).join("; ");
  return h(
    "figure",
    h("figcaption", t("levels_ahead")),
    chart("options", description, (width, height) => drawOptions(train, width, height)),
    h("small", `MTO ${brief(train.mto)}: ${price}`),
  );
}

const optionText = ({ mto, time_s, fuel_l }) =>
  `MTO ${brief(mto)}: ${withUnit(time_s / 60, "min", 1)}, ${withUnit(fuel_l, "L")}`;

function drawOptions(train, width, height) {
  const points = train.options.map((option) => [option.time_s / 60, option.fuel_l]);
  const x = scale(
    extent(
      points.map(([time_min]) => time_min),
      0.08,
    ),
    [46, width - 34],
  );
  const y = scale(
    extent(
      points.map(([, litres]) => litres),
      0.16,
    ),
    [height - 20, 4],
  );
  const places = points.map(([time_min, litres]) => [x(time_min), y(litres)]);
  // Near the exit the levels crowd together. The advised one is always named, and others where there is room.
  const named = [places[train.options.findIndex((option) => option.mto === train.mto)]];
  const dots = train.options.map((option, index) => {
    const [cx, cy] = places[index];
    const advised = option.mto === train.mto;
    const roomy = named.every(([otherX, otherY]) => Math.hypot(cx - otherX, cy - otherY) > 14);
    if (roomy) named.push([cx, cy]);
    return h(
      "g.option",
      { class: advised && "advised" },
      h("title", optionText(option)),
      h("circle", { cx, cy, r: advised ? 6 : 3 }),
      (advised || roomy) && label("start", cx + 5, cy - 7, brief(option.mto)),
    );
  });
  const unit = label("end", width, y.start + 16, "min");
  return [leftAxis(x, y), bottomAxis(x, y), unit, line("set", points, x, y), h("g", dots)];
}
