// The trains on the graph: the past solid, and the forecast dashed, with its range and its waits.
//
// A point is {time_s, early_s, late_s, run, km}, with its km from the port. `ys` has a scale for each run.

import { label, LETTER_PX } from "./chart.js";
import { h } from "./dom.js";
import { duration } from "./format.js";
import { corridorNamed, fromPort, placeOf, trainPlace } from "./places.js";
import { isSelected, seconds, select, state } from "./store.js";
import { allQueued, waits } from "./terminals.js";
import { LEAST_WAIT_S, placeName, waitCause, waitsOf } from "./waits.js";

const GAP_S = 1800; // a longer silence is not drawn as a run
const NAME_LENGTH = 9;
const LINE_PX = 12;
const LEAST_LANE_PX = 4;
const INLAND_LANES = 3;
const MOST_NAMES = 60;
const MOST_RANGES = 20; // with more trains in sight, only the chosen one has its range drawn
const SAME_WAIT_KM = 4;
const TAP_PX = 14;

export const short = (name) => (name.length > NAME_LENGTH ? `${name.slice(0, NAME_LENGTH - 1)}…` : name);
const chosen = ({ train_id }) => isSelected("train", train_id);

const point = (corridor, place, time_s, early_s = time_s, late_s = time_s) => ({
  time_s,
  early_s,
  late_s,
  run: corridorNamed(corridor).run,
  km: fromPort(corridor, place),
});
const hereOf = (train) => point(train.corridor, trainPlace(train), seconds(train.position_time));

// From the present backwards, since each point tells which reading of a repeated post the one before has.
function pastOf(train, x) {
  const points = [hereOf(train)];
  let near = trainPlace(train);
  for (const [time_s, km, corridor] of (state.view.trails.get(train.train_id) ?? []).toReversed()) {
    const later_s = points.at(-1).time_s;
    if (later_s < x.low) break;
    if (x(later_s) - x(time_s) >= 2)
      points.push(point(corridor, (near = placeOf(corridor, km, near)), time_s));
  }
  return points.reverse();
}

// The forecast is older than the train's last position, so what the train has since passed is left out.
function forecastOf(train, x) {
  const here = hereOf(train);
  const onward = train.direction === "to_port" ? -1 : 1;
  const ahead = (state.view.paths.get(train.train_id) ?? [])
    .map((each) => point(...each))
    .filter(({ time_s, km }) => time_s > here.time_s && onward * (km - here.km) > -0.5);
  const beyond = ahead.findIndex(({ early_s }) => early_s > x.high);
  return [here, ...(beyond < 0 ? ahead : ahead.slice(0, beyond + 1))];
}

/** Break a line at each silence, and at each junction between two runs. */
function pieces(points, gap_s = Infinity) {
  const found = [[points[0]]];
  points.slice(1).forEach((next, index) => {
    const last = points[index];
    if (next.time_s - last.time_s > gap_s) return found.push([next]);
    if (next.run !== last.run) {
      const km = state.network.runs[Math.max(next.run, last.run)].start_km;
      const share = Math.min(Math.max((km - last.km) / (next.km - last.km) || 0, 0), 1);
      const times = ["time_s", "early_s", "late_s"].map((name) => [
        name,
        last[name] + share * (next[name] - last[name]),
      ]);
      const junction = { ...Object.fromEntries(times), km };
      found.at(-1).push({ ...junction, run: last.run });
      found.push([{ ...junction, run: next.run }]);
    }
    found.at(-1).push(next);
  });
  return found;
}

const trace = (pixels) => pixels.map(([left, top], index) => `${index ? "L" : "M"}${left} ${top}`).join("");

/** Each wait at a terminal gets a lane of its own, or they would merge into one bar. */
export function queueLanes(x, room_px) {
  const lastPx = new Map(); // the port, or an inland terminal -> where each of its lanes is free from
  const bars = allQueued()
    .filter((entry) => waits(entry) && entry.intake_s > x.low && entry.arrival_s < x.high)
    .sort((a, b) => a.arrival_s - b.arrival_s)
    .map((entry) => {
      const key = entry.terminal.at_port || entry.terminal.id;
      const taken = lastPx.get(key) ?? lastPx.set(key, []).get(key);
      const [left, right] = [Math.max(x(entry.arrival_s), x.start), x(entry.intake_s)];
      // Its name goes before it, or after it where there is no room before.
      const text = short(entry.train_id) + (chosen(entry) ? ` · ${duration(entry.wait_s)}` : "");
      const name_px = LETTER_PX * text.length + 12;
      const side = left - name_px >= x.start ? "left" : "right";
      const free = taken.findIndex((last) => last < left - (side === "left" ? name_px : 0));
      const lane = free < 0 ? taken.length : free;
      taken[lane] = right + (side === "right" ? name_px : 0);
      return { ...entry, left, right, lane, text, side };
    });
  const count = lastPx.get(true)?.length ?? 0;
  const pitch = Math.max(Math.min(room_px / count, LINE_PX), LEAST_LANE_PX);
  const shown = Math.min(count, Math.floor(room_px / pitch + 0.01));
  // Room for two from the start, so that the graph does not jump with the first wait.
  return { bars, pitch, shown, height: room_px && Math.max(shown * pitch, 2 * LINE_PX) + 4 };
}

function queueBar(bar, ys, { pitch, shown }) {
  const { terminal, lane, left, right } = bar;
  const { run, km } = point(terminal.corridor, terminal.place);
  const y = ys.get(run);
  const lanes = terminal.at_port ? shown : INLAND_LANES;
  if (!y || !lanes || (!terminal.at_port && (km < y.low || km > y.high + 0.01))) return null;
  if (lane >= lanes && !chosen(bar)) return null;
  const place = Math.min(lane, lanes - 1);
  const top = terminal.at_port ? y.start - 2 - pitch * (place + 0.5) : y(km) + LEAST_LANE_PX * place;
  const named = terminal.at_port && pitch >= LINE_PX - 2;
  return {
    line: [
      [left, top],
      [right, top],
    ],
    named,
    text: bar.text,
    side: bar.side,
  };
}

/** All that is drawn of one train, in pixels. */
function shapes(train, x, ys, bar, queued) {
  const running = !train.flags.includes("arrived");
  const shown = (lines) => lines.filter((line) => ys.has(line[0].run));
  const pixels = (line, time = "time_s") => line.map((each) => [x(each[time]), ys.get(each.run)(each.km)]);
  const ahead = running ? shown(pieces(forecastOf(train, x))) : [];
  const flats = ahead.flatMap((line) =>
    line
      .slice(1)
      .map((to, index) => [line[index], to])
      .filter(([from, to]) => Math.abs(to.km - from.km) < 0.05),
  );
  const stands = waitsOf(train, queued).flatMap((wait) => {
    const { run, km } = point(wait.corridor, placeOf(wait.corridor, wait.km));
    const [flat] = flats
      .filter(([from]) => from.run === run && Math.abs(from.km - km) < SAME_WAIT_KM)
      .sort(([a, b], [c, d]) => d.time_s - c.time_s - (b.time_s - a.time_s));
    return flat && wait.cause !== "terminal" ? [{ line: pixels(flat), wait }] : [];
  });
  const here = hereOf(train);
  return {
    train,
    bar,
    stands,
    past: shown(pieces(pastOf(train, x), GAP_S)).map((line) => pixels(line)),
    forecast: ahead.map((line) => pixels(line)),
    range: ahead.map((line) => [...pixels(line, "early_s"), ...pixels(line, "late_s").reverse()]),
    dot: running && ys.has(here.run) ? pixels([here])[0] : null,
  };
}

function trainLine({ train, past, forecast, range, stands, bar, dot }, ranged) {
  const classes = [train.direction, train.flags.includes("stale") && "stale", chosen(train) && "selected"];
  const line = (kind, lines, props) => h(`path.line.${kind}`, { d: lines.map(trace).join(""), ...props });
  return h(
    "g.run",
    { key: train.train_id, class: classes },
    (ranged || chosen(train)) && h("path.range", { d: range.map((each) => `${trace(each)}Z`).join("") }),
    line("past", past),
    line("forecast", forecast),
    h(
      "g",
      stands.map((stand) => line("wait", [stand.line], { opacity: 0.25 + 0.75 * stand.wait.chance })),
    ),
    bar && line("wait.queue", [bar.line]),
    dot && h("circle", { cx: dot[0], cy: dot[1], r: 3.5 }),
  );
}

const countInPlot = (drawn, { y, height }) =>
  drawn.filter(({ dot }) => dot && dot[1] >= y && dot[1] <= y + height).length;

// A name goes to whichever side of its point is free. With no room on either, it is left out.
function names(drawn, plot) {
  const placed = [];
  function put(id, text, [left, top], sides, kind = "train-name") {
    const width = LETTER_PX * text.length;
    const box = sides
      .map((side) => ({
        id,
        text,
        kind,
        side,
        top,
        width,
        left: side === "left" ? left - 7 - width : left + 6,
      }))
      .filter((each) => each.left >= plot.x && each.left + width <= plot.x + plot.width)
      .find((each) => placed.every((other) => !touches(each, other)));
    const key = JSON.stringify([id, placed.filter((other) => other.id === id).length]);
    return box && top >= plot.y && top <= plot.y + plot.height && placed.push({ ...box, key });
  }
  const count = countInPlot(drawn, plot);
  const chosenFirst = drawn.toSorted((a, b) => chosen(b.train) - chosen(a.train));
  for (const { train, dot, stands, bar } of chosenFirst) {
    const id = train.train_id;
    if (dot && (chosen(train) || count <= MOST_NAMES)) put(id, short(id), dot, ["left", "right"]);
    if (bar && (bar.named || chosen(train)))
      put(id, bar.text, bar.line[Number(bar.side === "right")], [bar.side]);
    for (const { line, wait } of chosen(train) ? stands : []) {
      const span = wait.wait_s >= LEAST_WAIT_S ? duration(wait.wait_s) : "";
      const words = [waitCause(wait), waitCause({ ...wait, chance: 1 }), ""]; // the longest that fits
      words.some((why) =>
        put(id, `${placeName(wait)}: ${span} ${why}`, line[1], ["right", "left"], "wait-name"),
      );
    }
  }
  // Two lines cross at a meet, so the name says which of them waits.
  for (const { train, stands } of drawn.filter((each) => !chosen(each.train)))
    for (const { line } of stands.slice(0, count <= MOST_RANGES ? Infinity : 1))
      put(train.train_id, short(train.train_id), line[1], ["right"], "wait-name");
  return placed;
}

const touches = (a, b) =>
  Math.abs(a.top - b.top) < LINE_PX - 2 && a.left < b.left + b.width && b.left < a.left + a.width;

function distance([left, top], line) {
  const toPiece = ([x2, y2], index) => {
    const [x1, y1] = line[Math.max(index - 1, 0)];
    const along = ((left - x1) * (x2 - x1) + (top - y1) * (y2 - y1)) / ((x2 - x1) ** 2 + (y2 - y1) ** 2) || 0;
    const share = Math.min(Math.max(along, 0), 1);
    return Math.hypot(left - x1 - share * (x2 - x1), top - y1 - share * (y2 - y1));
  };
  return Math.min(...line.map(toPiece));
}

/** A tap on a name opens that train. Any other opens the train whose line is the nearest, not the topmost. */
export function trainMarks(x, ys, lanes, plot) {
  const [queued, bars] = [allQueued(), new Map(lanes.bars.map((bar) => [bar.train_id, bar]))];
  const drawn = [...state.view.trains.values()]
    .filter((train) => seconds(train.position_time) > x.low || bars.has(train.train_id))
    .map((train) => {
      const bar = bars.get(train.train_id);
      return shapes(train, x, ys, bar && queueBar(bar, ys, lanes), queued);
    });
  function onclick({ clientX, clientY, currentTarget }) {
    const origin = currentTarget.ownerSVGElement.getBoundingClientRect();
    const tap = [clientX - origin.left, clientY - origin.top];
    const [nearest] = drawn
      .map(({ train, past, forecast, bar }) => {
        const lines = [...past, ...forecast, ...(bar ? [bar.line] : [])];
        return [Math.min(...lines.map((line) => distance(tap, line))), train.train_id];
      })
      .sort(([a], [b]) => a - b);
    if (nearest?.[0] <= TAP_PX) select("train", nearest[1]);
  }
  const ranged = countInPlot(drawn, plot) <= MOST_RANGES;
  const labels = names(drawn, plot).map(({ id, key, text, kind, side, left, top, width }) =>
    h(
      "g.name-tag",
      { key, onclick: () => select("train", id) },
      h("rect", { x: left - 2, y: top - LINE_PX / 2, width: width + 4, height: LINE_PX }),
      side === "left"
        ? label(`end.${kind}`, left + width, top + 4, text)
        : label(`start.${kind}`, left, top + 4, text),
    ),
  );
  return [
    h(
      "g.runs",
      drawn.map((each) => trainLine(each, ranged)),
    ),
    h("rect.tap", { ...plot, onclick }),
    h("g", labels),
  ];
}
