// Keeps the view current, and notices when it is not.

import { announceNewChanges } from "./alerts.js";
import { events, get } from "./api.js";
import { laidOut } from "./places.js";
import { emptyView, inAddress, keyOf, redraw, seconds, state } from "./store.js";

const SILENCE_MS = 6000; // the service speaks every second
const RETRY_MS = 1500;
const TRAIL_S = 12 * 3600;
const POINT_EVERY_S = 60;

let current = null;

/** Start afresh with what the address names. */
export function connect() {
  current?.abort();
  const attempt = (current = new AbortController());
  function ended(fault) {
    if (attempt !== current) return;
    state.link = fault?.status === 401 ? "locked" : "lost";
    state.refusal = fault?.status ? fault : null;
    redraw();
    if (state.link === "lost") setTimeout(() => attempt === current && connect(), RETRY_MS);
  }
  follow(attempt).then(ended, ended);
}

export function followAddress() {
  if (state.railway && String(named(state.railway).in_sight) === String(state.in_sight)) redraw();
  else connect();
}

/** The address names one corridor or a whole network. */
function named({ networks }) {
  const corridor = inAddress("corridor");
  const own = networks.find(({ corridors }) => corridors.some(({ id }) => id === corridor));
  const network = own ?? networks.find(({ id }) => id === inAddress("network")) ?? networks[0];
  return { network, in_sight: own ? [corridor] : network.corridors.map(({ id }) => id) };
}

async function follow(attempt) {
  const railway = await get("dashboard/railway");
  attempt.signal.throwIfAborted();
  choose(railway);
  // A cut cable closes nothing, so silence has to count as a lost connection.
  let watchdog = setTimeout(() => attempt.abort(), SILENCE_MS);
  // The old view stays on the screen until the new one is whole, at the first status.
  const view = emptyView();
  for await (const [name, data] of events("dashboard/stream", { corridor: state.in_sight }, attempt.signal)) {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => attempt.abort(), SILENCE_MS);
    take[name]?.(view, data);
  }
}

function choose(railway) {
  const { network, in_sight } = named(railway);
  // A restart may have brought another configuration, which the old view does not fit.
  const outline = JSON.stringify([network, in_sight]);
  if (outline !== state.outline)
    Object.assign(state, { view: emptyView(), selected: null, link: "connecting" });
  Object.assign(state, { railway, network: laidOut(network), in_sight, outline });
  redraw();
}

// Only the status redraws: once a second is as fast as anyone can read.
const take = {
  section_advice: (view, advice) => view.sections.set(keyOf(advice.corridor, advice.section), advice),
  train_advice(view, advice) {
    // At a junction, a train's advice on the corridor that it has left may come after the new.
    const known = view.trains.get(advice.train_id);
    const left = known && known.corridor !== advice.corridor;
    if (left && seconds(advice.position_time) < seconds(known.position_time)) return;
    view.trains.set(advice.train_id, advice);
    extendTrail(view, advice);
  },
  withdrawal(view, { corridor, section, train_id }) {
    view.sections.delete(keyOf(corridor, section));
    if (view.trains.get(train_id)?.corridor === corridor) view.trains.delete(train_id);
  },
  restrictions: updateRestrictions,
  forecast: (view, { queues, paths }) =>
    Object.assign(view, { queues: new Map(queues), paths: new Map(paths) }),
  status(view, { corridors = [], reports = [], ...news }) {
    Object.assign(view, news, { heard_ms: Date.now(), reports: new Map(reports) });
    for (const [corridor, own] of corridors) takeCorridor(view, corridor, own);
    for (const name of ["overrides", "settings"])
      view[name] = [...view.corridors.values()].flatMap((each) => each[name]);
    forgetOldTrails(view);
    const starting = view.age_s === null;
    Object.assign(state, starting ? { link: "starting", not_ready: view.not_ready } : { view, link: "live" });
    if (!starting) announceNewChanges();
    redraw();
  },
};

function takeCorridor(view, corridor, { trails = [], restrictions, ...news }) {
  view.corridors.set(corridor, { ...view.corridors.get(corridor), ...news });
  for (const [id, points] of trails) {
    const elsewhere = (view.trails.get(id) ?? []).filter((point) => point[2] !== corridor);
    const trail = [...elsewhere, ...points.map((point) => [...point, corridor])].sort(([a], [b]) => a - b);
    view.trails.set(id, trail);
  }
  if (!restrictions) return;
  view.restrictions = new Map(view.restrictions);
  updateRestrictions(view, restrictions);
}

function updateRestrictions(view, { corridor, changed, gone }) {
  for (const key of gone) view.restrictions.delete(keyOf(corridor, key));
  for (const each of changed) view.restrictions.set(keyOf(corridor, each.key), each);
}

function extendTrail(view, advice) {
  const time_s = seconds(advice.position_time);
  const trail = view.trails.get(advice.train_id) ?? [];
  if (trail.length && time_s < trail.at(-1)[0] + POINT_EVERY_S) return;
  trail.push([time_s, advice.km, advice.corridor]);
  while (trail[0][0] < time_s - TRAIL_S) trail.shift();
  view.trails.set(advice.train_id, trail);
}

function forgetOldTrails({ trails, clock_s }) {
  for (const [id, trail] of trails) if (!(trail.at(-1)?.[0] > clock_s - TRAIL_S)) trails.delete(id);
}
