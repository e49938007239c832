// Everything that the screen shows. Panels read it; whoever changes it calls `redraw`.

import { store, stored } from "./storage.js";

const CLOCK_STILL_S = 60;
const VIEW_OLD_S = 10;

/** Set a choice and keep it. The token is kept only for as long as the tab. */
export function keep(name, value) {
  state[name] = value;
  store(name === "token" ? "sessionStorage" : "localStorage", name, value);
  redraw();
}

export const keyOf = (...names) => JSON.stringify(names);

/** One network. Its lists hold all its corridors' items, each with its `corridor`. */
export function emptyView() {
  return {
    corridors: new Map(), // id -> its own clock and lists
    sections: new Map(), // by corridor and section
    trains: new Map(),
    trails: new Map(), // train id -> [seconds since 1970, km, corridor][]
    restrictions: new Map(), // replaced whenever one changes
    overrides: [],
    settings: [],
    feeds: [],
    port: null, // its terminals together
    reports: new Map(), // by terminal
    queues: new Map(), // by terminal
    paths: new Map(), // train id -> its forecast
    arm_ends_s: null,
    record_version: null,
    clock_s: null,
    clock_still_s: 0,
    age_s: 0, // since the service last had all that Kafka has
    not_ready: null,
    heard_ms: null,
  };
}

export const state = {
  language: stored("localStorage", "language") ?? (navigator.language.startsWith("pt") ? "pt-BR" : "en"),
  dispatcher: stored("localStorage", "dispatcher") ?? "",
  alerts: stored("localStorage", "alerts") ?? "off", // or "ring", "notify", "ring_notify"
  shift_h: stored("localStorage", "shift_h") ?? "8",
  graph_h: stored("localStorage", "graph_h"),
  token: stored("sessionStorage", "token") ?? "",
  link: "connecting", // or "starting", "live", "lost", "locked"
  not_ready: null, // why, while the service is starting
  refusal: null, // the fault, if it was the service that would not connect
  railway: null,
  network: null,
  in_sight: [], // the ids of the corridors whose rows and lists are shown
  outline: null, // those two as text, to notice a change
  view: emptyView(),
  selected: null, // {kind: "section" | "train", id}, and a section's corridor
  tabs: [], // the tabs that have been chosen, the latest first
  warning: null,
};

/** The address after its `#` names the corridor or the network, and the page. */
export const inAddress = (name) => new URLSearchParams(location.hash.slice(1)).get(name);

export function goTo(parts) {
  const named = new URLSearchParams(location.hash.slice(1));
  for (const [name, value] of Object.entries(parts))
    if (value === null) named.delete(name);
    else named.set(name, value);
  location.hash = named;
}

export const silenceS = () => (Date.now() - state.view.heard_ms) / 1000;

/** How long the corridor's clock has stood, in real seconds. */
export const clockStillS = () => state.view.clock_still_s + silenceS();

/** Ticks move the clock every few seconds for as long as an advisor works on the corridor. */
export const advisorStopped = () => state.view.clock_s !== null && clockStillS() > CLOCK_STILL_S;
export const brokerAway = () => state.view.age_s > VIEW_OLD_S;
export const isOutOfDate = () => state.link !== "live" || brokerAway() || advisorStopped();
export const mayWrite = () => state.railway.write_refusal === null;

/** The corridor's clock, run on by the real time, so that ages keep growing when nothing is heard. */
export function nowS() {
  return state.view.clock_s === null ? Date.now() / 1000 : state.view.clock_s + clockStillS();
}

export const seconds = (time) => Date.parse(time) / 1000;
export const isOver = (item) => item.ends_at !== null && seconds(item.ends_at) <= nowS();
export const isSelected = (kind, id, corridor) =>
  state.selected?.kind === kind && state.selected.id === id && state.selected.corridor === corridor;
export const inSight = ({ corridor }) => state.in_sight.includes(corridor);
export const sightName = () => state.in_sight.join(" + ");
export const runningTrains = () =>
  [...state.view.trains.values()].filter((train) => !train.flags.includes("arrived"));
export const overridesInForce = () => state.view.overrides.filter((override) => !isOver(override));

export function portIsStale() {
  const { port } = state.view;
  return port === null || nowS() - port.time_s > state.railway.port_stale_s;
}

/** The arm of the trial that is in force, or null without one. */
export function trialArm() {
  const arms = [...state.view.sections.values()].map((advice) => advice.trial_arm);
  return arms.includes("usual") ? "usual" : (arms.find(Boolean) ?? null);
}

/** Advice that is seen is partly followed, which would spoil the comparison. So a usual block shows none. */
export const advising = () => trialArm() !== "usual";

/** A warning that is about no decision that was sent. Null takes it away. */
export function tell(warning) {
  state.warning = warning;
  redraw();
}

export function showTab(name) {
  state.tabs = [name, ...state.tabs.filter((other) => other !== name)];
  draw();
  document.getElementById(name)?.scrollIntoView({ block: "nearest" });
}

export function select(kind, id, corridor) {
  state.selected = { kind, id, corridor };
  showTab("detail");
}

let draw = null;
let due = false;

export function drawWith(screen) {
  draw = screen;
  redraw();
}

// By a timer, since a hidden tab gets no animation frames and its title should still tell of changes.
export function redraw() {
  if (due) return;
  due = true;
  setTimeout(() => {
    due = false;
    draw();
  });
}
