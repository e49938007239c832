// The terminals: the port's gauge, and the queue that is forecast at each.

import { h } from "./dom.js";
import { ago, brief, duration, t, UNKNOWN, when, withUnit } from "./format.js";
import { facts, link, table } from "./parts.js";
import { holding, steady } from "./steady.js";
import { isSelected, nowS, portIsStale, runningTrains, seconds, showTab, state } from "./store.js";

const GAUGE_TOP_PCT = 125;
const MOST_IN_GAUGE = 3;

export const portTerminals = () => state.network.terminals.filter(({ at_port }) => at_port);
export const terminalName = (id) => (id === "port" ? t("port") : id);
const wholeMinute = (time_s) => 60 * Math.floor(time_s / 60);

/**
 * Every wait at a terminal on the screen comes from here. The times are whole minutes, as they are printed,
 * so that arrival and wait add up to the intake. Without a forecast, the wait and the intake are null.
 */
export function queueAt(terminal) {
  const queue = state.view.queues.get(terminal.id);
  const entries = queue?.length || !terminal.at_port ? (queue ?? []) : inbound(terminal);
  return entries
    .map((entry) => {
      const arrival_s = wholeMinute(entry.arrival_s);
      const known = terminal.has_rate && entry.intake_s !== null;
      const intake_s = known ? Math.max(wholeMinute(entry.intake_s), arrival_s) : null;
      return { ...entry, terminal, arrival_s, intake_s, wait_s: known ? intake_s - arrival_s : null };
    })
    .sort((a, b) => (a.intake_s ?? a.arrival_s) - (b.intake_s ?? b.arrival_s));
}

const inbound = (terminal) =>
  runningTrains()
    .filter((train) => train.direction === "to_port" && train.eta_destination !== null)
    .filter((train) => (train.destination ?? portTerminals()[0].id) === terminal.id)
    .map(({ train_id, eta_destination }) => {
      const arrival_s = seconds(eta_destination) + state.network.port_beyond_s;
      return { train_id, arrival_s, intake_s: null, arrived: false };
    });

export const allQueued = () => state.network.terminals.flatMap(queueAt);
export const waits = ({ wait_s }) => wait_s > 60;

export function queueSummary(terminal) {
  const queue = queueAt(terminal);
  if (queue.every(({ wait_s }) => wait_s === null)) return null;
  const waiting = queue.filter(waits);
  const longest_s = Math.max(...waiting.map(({ wait_s }) => wait_s));
  return waiting.length
    ? t(waiting.length === 1 ? "one_will_wait" : "n_will_wait", waiting.length, duration(longest_s))
    : t("no_queue");
}

/** A line for each of these terminals that has a forecast. */
export function queueSummaries(terminals) {
  const named = (terminal) => (terminals.length > 1 ? `${terminalName(terminal.id)}: ` : "");
  return terminals.filter(queueSummary).map((terminal) => named(terminal) + queueSummary(terminal));
}

export function portReport() {
  const { port } = state.view;
  return port ? t(portIsStale() ? "report_stale" : "reported", ago(port.time_s)) : t("port_missing");
}

export const saturation = () => withUnit(state.view.port?.saturation_pct ?? null, "%");

export function portGauge() {
  const share = (pct) => `${(100 * Math.min(pct, GAUGE_TOP_PCT)) / GAUGE_TOP_PCT}%`;
  return h(
    "button.port",
    { id: "port", type: "button", class: portIsStale() && "stale", onclick: () => showTab("terminals") },
    h("span.reading", h("b", t("port")), h("strong", saturation())),
    h(
      "span.gauge",
      { "aria-hidden": "true" },
      h("span.fill", { style: { width: share(state.view.port?.saturation_pct ?? 0) } }),
      h("span.ideal", { style: { left: share(100) } }),
    ),
    queueSummaries(portTerminals())
      .slice(0, MOST_IN_GAUGE)
      .map((line) => h("span", line)),
    h("small", portReport()),
  );
}

export function terminalList() {
  const { terminals } = state.network;
  const last_s = Math.max(nowS() + 3600, ...allQueued().map((each) => each.intake_s ?? each.arrival_s));
  return h(
    "div.scroll",
    terminals.map((terminal) => terminalQueue(terminal, last_s)),
  );
}

function terminalQueue(terminal, last_s) {
  const list = `terminal ${terminal.id}`;
  const queue = steady(list, queueAt(terminal), ({ train_id }) => train_id);
  const share = (time_s) => Math.min((100 * Math.max(time_s - nowS(), 0)) / (last_s - nowS()), 100);
  const scale = h("span.ends", h("span", t("now")), h("span", when(last_s)));
  const headings = ["train", "at_terminal.number", "wait.number", "intake.number", scale];
  const rows = queue.map((entry) => queueRow(entry, share));
  const beyond_s = terminal.at_port && state.network.port_beyond_s;
  return h(
    "section.terminal",
    { key: terminal.id, "aria-label": terminalName(terminal.id) },
    h("div.padded", h("h3", terminalName(terminal.id)), report(terminal)),
    !terminal.has_rate && h("small.more", t("no_pacing")),
    beyond_s > 0 && h("small.more", t("port_beyond", duration(beyond_s))),
    rows.length ? table(headings, rows, holding(list)) : h("p.empty", t("no_inbound")),
  );
}

function report(terminal) {
  const alone = terminal.at_port && portTerminals().length === 1;
  const own = state.view.reports.get(terminal.id) ?? (alone ? state.view.port : null);
  if (!own) return h("small", t("no_report"));
  const { trains, ideal_trains, waiting, next_intake_s } = own;
  const count = ideal_trains === null ? brief(trains) : t("of_ideal", brief(trains), brief(ideal_trains));
  return h(
    "div",
    { class: nowS() - own.time_s > state.railway.port_stale_s && "stale" },
    facts([
      ["saturation", withUnit(own.saturation_pct, "%")],
      trains !== null && ["trains", count],
      waiting !== null && ["waiting_now", brief(waiting)],
      next_intake_s > nowS() && ["next_intake", when(next_intake_s)],
      ["report", ago(own.time_s)],
    ]),
  );
}

function queueRow(queued, share) {
  const { train_id, arrival_s, wait_s, intake_s, arrived, gone } = queued;
  const bar = (kind, from_s, to_s) =>
    h(`span.${kind}`, { style: { left: `${share(from_s)}%`, width: `${share(to_s) - share(from_s)}%` } });
  const stale = state.view.trains.get(train_id)?.flags.includes("stale") && !arrived;
  return h(
    "tr",
    { key: train_id, class: [gone && "gone", stale && "stale", isSelected("train", train_id) && "selected"] },
    h("th", { scope: "row" }, link("train", train_id), " ", arrived && h("span.flag", t("arrived"))),
    h("td.number", when(arrival_s)),
    h("td.number", wait_s ? duration(wait_s) : UNKNOWN),
    h("td.number", when(intake_s)),
    h(
      "td.timeline",
      h(
        "div",
        { "aria-hidden": "true" },
        bar("running", nowS(), arrival_s),
        bar("waiting", arrival_s, intake_s ?? arrival_s),
      ),
    ),
  );
}
