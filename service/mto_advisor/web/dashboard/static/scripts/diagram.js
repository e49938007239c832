// The train graph: time to the right, the port at the top, and each branch in a band below the trunk.

import { bottomAxis, chart, label, legend, LETTER_PX, multiples, scale } from "./chart.js";
import { h } from "./dom.js";
import { clock, duration, number, t } from "./format.js";
import { corridorNamed, fromPort, middleOf, postAt, sectionNamed, spanOf } from "./places.js";
import { onMainTrack } from "./restrictions.js";
import { isSelected, keep, nowS, redraw, runningTrains, seconds, state } from "./store.js";
import { queueLanes, short, trainMarks } from "./train-lines.js";

const HOUR_S = 3600;
const HOURS_AHEAD = [3, 6, 12, 24];
const MOST_BANDS = 60; // more would hide the trains, so then only blockages are drawn
const LINE_PX = 12;
const GAP_PX = 20; // between a run and the next
const MOST_LOOPS = 40;
const MOST_TRAINS = 30; // with more of either, the graph opens on the part of the line that is chosen
const CLOSE_UP_KM = 200;

let wholeLine = null; // until the dispatcher chooses

const loopCount = () => state.network.corridors.reduce((count, { loops }) => count + loops.length, 0);
const hasLoops = () => loopCount() > 0;
const isLong = () => state.network.runs.length > 1 || state.network.runs[0].end_km > CLOSE_UP_KM;
const showsWholeLine = () =>
  wholeLine ?? ((runningTrains().length <= MOST_TRAINS && loopCount() <= MOST_LOOPS) || !isLong());

// A meet lasts minutes, and could not be seen on a scale of a whole day.
const hoursAhead = () => Number(state.graph_h) || (!showsWholeLine() ? 3 : hasLoops() || !isLong() ? 6 : 12);

export function diagram() {
  const key = legend(
    [
      ["past", t("past")],
      ["forecast", t("forecast")],
      ["range", t("likely_range")],
      ["wait", t("likely_wait")],
      hasLoops() && ["loop", t("loop")],
      ["band", t("restriction")],
    ].filter(Boolean),
  );
  function onclick() {
    wholeLine = !showsWholeLine();
    redraw();
  }
  const hours = h(
    "select",
    { "aria-label": t("hours_ahead"), onchange: ({ target }) => keep("graph_h", target.value) },
    HOURS_AHEAD.map((value) =>
      h("option", { value, ".selected": value === hoursAhead() }, `+${duration(value * HOUR_S)}`),
    ),
  );
  const zoom =
    isLong() && h("button", { type: "button", onclick }, t(showsWholeLine() ? "close_up" : "whole_line"));
  return [h("div.tools", hours, zoom), chart("diagram-chart", t("diagram_help"), draw), key];
}

/** What is shown of each run: {run, from_km, to_km}, by the distance from the port. */
function windows() {
  const { runs } = state.network;
  const { kind, id, corridor } = state.selected;
  const chosen = kind === "train" ? state.view.trains.get(id) : { corridor, section: id };
  const section = chosen && sectionNamed(chosen.corridor, chosen.section);
  if (showsWholeLine() || !section)
    return runs.map(({ start_km, end_km }, run) => ({ run, from_km: start_km, to_km: end_km }));
  // A close-up is centred on a section, so that it does not creep along with a train.
  const { run } = corridorNamed(chosen.corridor);
  const { start_km, end_km } = runs[run];
  const span = Math.max(CLOSE_UP_KM, section.to_place - section.from_place);
  const middle = fromPort(chosen.corridor, middleOf(section));
  const from_km = Math.max(Math.min(middle - span / 2, end_km - span), start_km);
  return [{ run, from_km, to_km: Math.min(from_km + span, end_km) }];
}

/** A scale for each run that is shown, by its number. They all give a km the same height. */
function stacked(shown, top, bottom) {
  const total_km = shown.reduce((sum, { from_km, to_km }) => sum + to_km - from_km, 0);
  const pxPerKm = Math.max(bottom - top - GAP_PX * (shown.length - 1), 1) / total_km;
  const scales = new Map();
  for (const { run, from_km, to_km } of shown) {
    scales.set(run, scale([from_km, to_km], [top, (top += (to_km - from_km) * pxPerKm)]));
    top += GAP_PX;
  }
  return scales;
}

function draw(width, height) {
  const shown = windows();
  const corridors = shown.flatMap(({ run }) => state.network.runs[run].corridors);
  const names = corridors.flatMap(({ sections }) => sections.map(({ id }) => short(id).length));
  const ahead_s = hoursAhead() * HOUR_S;
  const left = 14 + LETTER_PX * Math.max(...names, 5);
  const x = scale([nowS() - ahead_s / 2, nowS() + ahead_s], [left, Math.max(width - 62, left)]);
  const showsPort = shown[0].run === 0 && shown[0].from_km === 0;
  const lanes = queueLanes(x, showsPort ? height / 5 : 0);
  const frame = { start: height - 22, end: 18 };
  const ys = stacked(shown, frame.end + lanes.height, frame.start - 6);
  const step_h = [1, 2, 3, 6, 12].find((hours) => x(x.low + hours * HOUR_S) - x.start >= 60) ?? 12;
  const hours = multiples(step_h * HOUR_S, x.low, x.high);
  const now = x(nowS());
  const box = (from, to) => ({
    x: from,
    y: frame.end,
    width: to - from,
    height: Math.max(frame.start - frame.end, 0),
  });
  return [
    h("clipPath", { id: "plot" }, h("rect", box(x.start, x.end))),
    h("rect.future", box(now, x.end)),
    h(
      "g",
      [...ys].map(([run, y]) => runBackdrop(state.network.runs[run], x, y)),
    ),
    h("path.line.grid", { d: hours.map((time_s) => `M${x(time_s)} ${frame.start}V${frame.end}`).join("") }),
    bottomAxis(x, frame, hours, clock),
    h(
      "g",
      { "clip-path": "url(#plot)" },
      h("g", restrictionBands(x, ys)),
      trainMarks(x, ys, lanes, box(x.start, x.end)),
    ),
    h("path.line.now", { d: `M${now} ${frame.start}V${frame.end - 4}` }),
    label("end.strong", now - 2, frame.end - 6, t("now")),
    label("start.caveat", now + 8, frame.end - 6, t("forecast_only")),
    label("end.strong", x.start - 6, frame.end + lanes.height - 2, showsPort ? t("port") : `${t("port")} ↑`),
  ];
}

const isWithin = (y, km) => km >= y.low - 0.01 && km <= y.high + 0.01;

function band(x, y, [near_km, far_km]) {
  if (far_km < y.low || near_km > y.high) return null;
  const [top, bottom] = [y(Math.max(near_km, y.low)), y(Math.min(far_km, y.high))];
  return { x: x.start, width: x.end - x.start, y: top, height: Math.max(bottom - top, 1.5) };
}

function runBackdrop(run, x, y) {
  const parts = (name) =>
    run.corridors
      .flatMap(({ id, [name]: own }) => own.map((each) => ({ ...each, corridor: id })))
      .map((each) => ({ ...each, box: band(x, y, spanOf(each.corridor, each)) }))
      .filter(({ box }) => box);
  const sections = parts("sections").map(({ id, corridor, box }) =>
    h(
      "g",
      { class: isSelected("section", id, corridor) && "selected" },
      h("rect.section-band", box),
      h("rect.section-edge", { ...box, x: x.start - 3, width: 3 }),
      box.height >= LINE_PX && label("end", x.start - 6, box.y + box.height / 2 + 4, short(id)),
    ),
  );
  const loops = parts("loops");
  const junctions = state.network.corridors
    .filter(
      ({ joins, start_km }) =>
        run.corridors.some(({ id }) => id === joins?.corridor) && isWithin(y, start_km),
    )
    .map(({ start_km }) => `M${x.start} ${y(start_km)}H${x.end}`);
  return h(
    "g",
    h("g", sections),
    h(
      "g",
      loops.map(({ box }) => h("rect.loop", box)),
    ),
    h("path.line.junction", { d: junctions.join("") }),
    h(
      "g",
      landmarks(run, loops, y).map(([kind, at, text]) => label(kind, x.end + 5, at + 4, short(text))),
    ),
  );
}

/** The names down the right edge, as [class, height, text]. Where two would touch, the earlier here stays. */
function landmarks(run, loops, y) {
  const own = (corridor) => run.corridors.some(({ id }) => id === corridor);
  const named = (kind, km, text) => isWithin(y, km) && [kind, y(km), text];
  const wanted = [
    ...state.network.terminals
      .filter(({ corridor, at_port }) => !at_port && own(corridor))
      .map(({ id, corridor, place }) => named("start.strong", fromPort(corridor, place), id)),
    ...state.network.corridors
      .filter(({ id, joins }) => joins && (own(id) || own(joins.corridor)))
      .map(({ id, start_km }) => named("start.strong", start_km, `${own(id) ? "↓" : "↳"} ${id}`)),
    ...loops.map(({ name, box }) => ["start", box.y + box.height / 2, name]),
    ...run.corridors
      .filter((corridor) => !corridor.loops.length)
      .flatMap(({ id, sections }) =>
        [sections[0].from_place, ...sections.map(({ to_place }) => to_place)].map((place) =>
          named("start", fromPort(id, place), `km ${number(postAt(id, place))}`),
        ),
      ),
  ];
  const placed = [];
  for (const mark of wanted.filter(Boolean))
    if (placed.every(([, at]) => Math.abs(at - mark[1]) >= LINE_PX - 1)) placed.push(mark);
  return placed;
}

function restrictionBands(x, ys) {
  const open = onMainTrack()
    .map((each) => {
      const y = ys.get(corridorNamed(each.corridor).run);
      return [each, y && band(x, y, spanOf(each.corridor, each))];
    })
    .filter(([, box]) => box);
  return open
    .filter(([{ blocks }]) => blocks || open.length <= MOST_BANDS)
    .map(([{ time, starts_at, ends_at, blocks }, box]) => {
      const from = Math.max(x(seconds(starts_at ?? time)), x.start);
      const to = ends_at === null ? x.end : Math.min(x(seconds(ends_at)), x.end);
      return h("rect.band", { ...box, x: from, width: Math.max(to - from, 0), class: blocks && "blocks" });
    });
}
