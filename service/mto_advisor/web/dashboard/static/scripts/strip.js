// The network as a strip: sections, trains, loops, restrictions and terminals. A branch has a row of its own.

import { extent, scale, sizeOf } from "./chart.js";
import { h } from "./dom.js";
import { ago, brief, number, t, UNKNOWN } from "./format.js";
import { arrow, arrowSign, flagNames, hasAlarm, runsRight, selectable } from "./parts.js";
import { fromPort, spanOf, trainPlace } from "./places.js";
import { onMainTrack, period, remarks, speed, stretch } from "./restrictions.js";
import { bySection, differing, SIGNS } from "./rows.js";
import {
  advising,
  inSight,
  isSelected,
  keyOf,
  portIsStale,
  runningTrains,
  seconds,
  showTab,
  state,
} from "./store.js";
import { portGauge, queueAt, queueSummary, waits } from "./terminals.js";
import { isDoubtful, trainWhere } from "./trains.js";

const SECTION_PX = 36; // with less than this for each, the strip scrolls
const TRAIN_REM = 6.4;
const TERMINAL_PX = 84;
const SPEED_LABEL_PX = 20;
const RESTRICTION_PX = 14; // with less than this for each, only their number is drawn
const BIN_PX = 5;

export function strip(rows) {
  const { runs, corridors, terminals } = state.network;
  const portFirst = corridors[0].port_at_low_end;
  const { width } = sizeOf("line");
  const furthest_km = Math.max(...runs.map(({ end_km }) => end_km));
  const room = terminals.some(({ at_port }) => !at_port) ? TERMINAL_PX : 0;
  const x = scale([0, furthest_km], portFirst ? [0, width - room] : [width, room]);
  const sections = bySection(rows);
  const narrowest = Math.max(
    ...runs.map(
      (run) =>
        (run.corridors.flatMap((each) => each.sections).length * furthest_km) / (run.end_km - run.start_km),
    ),
  );
  const line = h(
    "div.line-plan",
    { id: "line", style: { minWidth: `${Math.min(narrowest, 200) * SECTION_PX}px` } },
    runs.map((run, index) => runRow(run, index, sections, x)),
  );
  const classes = [portFirst && "port-first", runs.length > 1 && "branched"];
  const props = { id: "strip", "aria-label": t("corridor"), class: classes };
  return h("section.panel", props, h("div.scroll", line), portGauge());
}

function runRow(run, index, sections, x) {
  const [left, right] = extent([x(run.start_km), x(run.end_km)]);
  // From a corridor's place or stretch to pixels within this row.
  const within = (km) => Math.min(Math.max(x(km), left), right) - left;
  const px = (corridor, place) => within(fromPort(corridor, place));
  const ends = (corridor, stretch) => extent(spanOf(corridor, stretch).map(within));
  const row = { width: right - left, px, ends };
  const own = ({ corridor }) => run.corridors.some(({ id }) => id === corridor);
  const trains = runningTrains().filter(own);
  const tiles = run.corridors
    .flatMap(({ id, sections }) => sections.map((section) => ({ ...section, corridor: id })))
    .sort((a, b) => ends(a.corridor, a)[0] - ends(b.corridor, b)[0])
    .map((section) => sectionTile(section, sections.get(keyOf(section.corridor, section.id)) ?? []));
  const loops = run.corridors.flatMap(({ id, loops }) => loops.map((loop) => loopMark(loop, ends(id, loop))));
  const terminals = state.network.terminals
    .filter((terminal) => !terminal.at_port && own(terminal))
    .map((terminal) => terminalMark(terminal, px(terminal.corridor, terminal.place), row.width));
  return h(
    "div.run-row",
    { style: { marginLeft: `${left}px`, width: `${row.width}px` } },
    h("div.sections", tiles),
    trainLane(trains, true, row),
    h(
      "div.track",
      h("div", loops),
      h("div", restrictionMarks(onMainTrack().filter(own), row)),
      h("div", terminals),
    ),
    trainLane(trains, false, row),
    run.leaves !== null && junctionMark(run, index, within(run.start_km)),
  );
}

function loopMark(loop, [left, right]) {
  const style = { left: `${(left + right) / 2}px`, width: `${right - left}px` };
  return h("span.loop", { style, title: `${t("loop")} ${loop.name} · ${stretch(loop)}` });
}

// A line from the track that a branch leaves, down to the branch's own. All rows are equally high.
function junctionMark(run, index, left) {
  const [{ id, joins }] = run.corridors;
  const style = { left: `${left}px`, height: `${100 * (index - run.leaves)}%` };
  return h("span.junction", { style, title: t("joins", id, joins.corridor) });
}

// At the end of a line it stands beyond the track, and elsewhere on it.
function terminalMark(terminal, left, width) {
  const waiting = queueAt(terminal).filter(waits).length;
  const props = {
    type: "button",
    class: left < 1 ? "before" : left > width - 1 && "beyond",
    style: { left: `${left}px` },
    title: [terminal.id, queueSummary(terminal)].filter(Boolean).join(" · "),
    onclick: () => showTab("terminals"),
  };
  return h("button.terminal-mark", props, h("b", terminal.id), waiting > 0 && h("span.queued", waiting));
}

// A tile shows the levels of its rows and no other, so each of its figures is one to key in.
function sectionTile(section, rows) {
  const changes = differing(rows).length;
  const directions = [...Map.groupBy(rows, (row) => row.direction)].sort(
    ([a], [b]) => runsRight(b) - runsRight(a),
  );
  const props = {
    key: keyOf(section.corridor, section.id),
    class: [changes && inSight(section) && "differs", advising() && portIsStale() && "stale"],
    style: { flexGrow: section.to_place - section.from_place },
    title: [section.corridor, section.id, stretch(section), changes && t("count_differs", changes)]
      .filter(Boolean)
      .join(" · "),
  };
  return h(
    "button.section",
    { ...selectable("section", section.id, section.corridor), ...props },
    h(
      "span.about",
      h("b", section.id),
      h("small", state.network.corridors.length > 1 && `${section.corridor} `, stretch(section)),
    ),
    h(
      "span.tile-levels",
      directions.length ? directions.map(([direction, own]) => directionLevels(direction, own)) : UNKNOWN,
    ),
  );
}

function directionLevels(direction, rows) {
  const changing = differing(rows);
  const known = (changing.length ? changing : rows).map((row) => row.mto).filter((mto) => mto !== null);
  const span = known.length ? new Set(extent(known).map(brief)) : ["?"];
  return h(
    "span",
    { class: changing.length > 0 && "todo" },
    arrow(direction),
    h("strong", [...span].join("–")),
    changing.length > 0 && h("i", SIGNS.differs),
  );
}

// A train goes to the next lane out when the nearest is taken, and with both taken it is only an arrow.
// On a crowded line all are arrows, but for the chosen train.
function trainLane(running, rightwards, { px, width }) {
  const trains = running.filter((train) => runsRight(train.direction) === rightwards);
  const label_px = TRAIN_REM * parseFloat(getComputedStyle(document.documentElement).fontSize);
  const crowded = trains.length * label_px > 1.5 * width;
  const lanes = state.network.runs.length > 1 ? ["inner"] : ["inner", "outer"];
  const freeFrom = lanes.map(() => -Infinity);
  const marks = trains
    .map((train) => [train, px(train.corridor, trainPlace(train))])
    .sort(([, first], [, second]) => first - second)
    .map(([train, pin]) => {
      // A label trails behind its pin where there is room, and otherwise goes ahead of it.
      const sides = rightwards ? [pin - label_px, pin] : [pin, pin - label_px];
      const inside = sides.filter((left) => left >= 0 && left + label_px <= width);
      const spots = inside.flatMap((left) => lanes.map((_, lane) => ({ lane, left })));
      let spot = !crowded && spots.find(({ lane, left }) => left >= freeFrom[lane]);
      if (spot) freeFrom[spot.lane] = spot.left + label_px;
      else if (isSelected("train", train.train_id)) spot = spots.at(-1);
      return trainMark(train, pin, [
        lanes[spot?.lane] ?? "crowded",
        (spot?.left ?? inside[0]) === pin && "label-right",
      ]);
    });
  return h("div.lane", { class: rightwards ? "above" : "below" }, marks);
}

function trainMark(train, left, placing) {
  const title = [
    train.train_id,
    t(train.direction),
    advising() && `MTO ${brief(train.mto)}`,
    trainWhere(train),
    ago(seconds(train.position_time)),
    ...flagNames(train).map((flag) => t(flag)),
  ]
    .filter(Boolean)
    .join(" · ");
  const sign = (hasAlarm(train) && "⚠") || (isDoubtful(train) && "?") || arrowSign(train.direction);
  const classes = [
    ...placing,
    train.direction,
    train.flags.includes("stale") && "stale",
    hasAlarm(train) && "alarm",
  ];
  // The list of trains is the keyboard's way to one that has no label here.
  const tabindex = placing.includes("crowded") ? -1 : null;
  return h(
    "div.train",
    { key: train.train_id, class: classes, style: { left: `${left}px` } },
    h(
      "button",
      { ...selectable("train", train.train_id), title, "aria-label": title, tabindex },
      h("span.arrow", sign),
      h("span.name", train.train_id),
      advising() && !train.flags.includes("no_cruise_control") && h("b", brief(train.mto)),
    ),
  );
}

function restrictionMarks(restrictions, { ends, width }) {
  const open = restrictions.map((each) => [each, ...ends(each.corridor, each)]).sort((a, b) => a[1] - b[1]);
  const crowded = open.length * RESTRICTION_PX > width;
  const drawn = crowded ? open.filter(([{ blocks }]) => blocks) : open;
  const lowest = lowestOfEachGroup(drawn.filter(([{ blocks }]) => !blocks));
  return [crowded && density(open, width), ...drawn.map((placed) => restrictionMark(placed, lowest))];
}

function density(restrictions, width) {
  const counts = Array.from({ length: Math.ceil(width / BIN_PX) + 1 }, () => 0);
  for (const [{ in_force }, ...ends] of restrictions) {
    const [first, last] = ends.map((end) => Math.floor(end / BIN_PX));
    for (let bin = first; in_force && bin <= last; bin++) counts[bin]++;
  }
  const most = Math.max(...counts, 1);
  const bars = counts.map((count, bin) =>
    count
      ? `M${(bin + 0.5) * BIN_PX} ${(6 - (6 * count) / most).toFixed(1)}v${(2 + (12 * count) / most).toFixed(1)}`
      : "",
  );
  return h(
    "svg.density",
    { key: "density", role: "img" },
    h("title", t("density_help", number(restrictions.length))),
    h("path", { d: bars.join("") }),
  );
}

function restrictionMark([restriction, left, right], lowest) {
  const { restriction_id, blocks, overlaps, in_force } = restriction;
  const props = {
    key: keyOf(restriction.corridor, restriction.key),
    class: [
      blocks && "blocks",
      overlaps && "overlaps",
      !in_force && "planned",
      left < SPEED_LABEL_PX && "label-right",
    ],
    style: { left: `${left}px`, width: `${right - left}px` },
    title: [
      restriction_id,
      stretch(restriction),
      speed(restriction),
      period(restriction),
      ...remarks(restriction),
    ].join(" · "),
  };
  const text = blocks
    ? `✕${restriction.direction ? arrowSign(restriction.direction) : ""}`
    : lowest.has(restriction) && number(lowest.get(restriction));
  return h("span.restriction", props, text && h("span", text));
}

// Restrictions too close for a label each share one, before the first of them. It gives their lowest speed.
function lowestOfEachGroup(restrictions) {
  const lowest = new Map();
  let first = null;
  let groupEnd = -Infinity;
  for (const [restriction, left, right] of restrictions) {
    if (left - groupEnd >= SPEED_LABEL_PX) first = restriction;
    lowest.set(first, Math.min(lowest.get(first) ?? Infinity, restriction.speed_kmh));
    groupEnd = Math.max(groupEnd, right);
  }
  return lowest;
}
