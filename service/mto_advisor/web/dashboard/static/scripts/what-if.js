// The forecast and the advice with one thing changed. It is worked out on a copy, and changes nothing.

import { post } from "./api.js";
import { h } from "./dom.js";
import { choice, input, type, typed } from "./drafts.js";
import {
  brief,
  clock,
  diesel,
  duration,
  faultText,
  minutes,
  reasonText,
  signedDuration,
  t,
} from "./format.js";
import { field, link, table } from "./parts.js";
import { sectionName } from "./places.js";
import { onMainTrack, speed, stretch } from "./restrictions.js";
import { total } from "./rows.js";
import { redraw, showTab, state } from "./store.js";
import { terminalName } from "./terminals.js";

const FORM = "what if";
const MOST_SUGGESTED = 200;
const TIMEOUT_MS = 120_000; // a long line's plans may all have to be made
const amount = (name, usual, min, max) =>
  field(name, input(FORM, name, usual, { type: "number", required: true, step: "any", min, max }));

/** A choice is offered only where there is one. */
const among = (name, options, usual) =>
  options.length > 1 && field(name, choice(FORM, name, options, usual, { required: false }));
const corridorChoice = () =>
  among(
    "corridor",
    state.network.corridors.map(({ id }) => [id, id]),
    state.in_sight[0],
  );

function terminalChoice() {
  const { terminals } = state.network;
  const own = terminals.filter(({ id }) => id !== "port").map(({ id }) => [id, id]);
  return terminals.length > 1 && among("terminal", [["", t("whole_port")], ...own], "");
}

const SCENARIOS = {
  port_closed: () => [terminalChoice(), amount("hours", 4, 0.25, 72)],
  port_full: () => amount("saturation_pct", 120, 0, 1000),
  lifted: () => [
    corridorChoice(),
    field("restriction", input(FORM, "restriction_id", "", { required: true, list: "restriction-ids" })),
    h(
      "datalist",
      { id: "restriction-ids" },
      onMainTrack()
        .filter(
          ({ corridor }) =>
            state.network.corridors.length === 1 || corridor === (typed(FORM).corridor ?? state.in_sight[0]),
        )
        .slice(0, MOST_SUGGESTED)
        .map((each) => h("option", { value: each.restriction_id }, `${stretch(each)}, ${speed(each)}`)),
    ),
  ],
  restricted: () => [
    corridorChoice(),
    amount("from_km", ""),
    amount("to_km", ""),
    amount("speed_kmh", 30, 0, 500),
    amount("hours", 4, 0.25, 72),
  ],
};

let outcome = {}; // {network, question, answer or fault}; neither while it is worked out

export function supposeLifted({ corridor, restriction_id }) {
  const question = { scenario: "lifted", corridor, restriction_id };
  type(FORM, question);
  showTab("what_if");
  ask(question);
}

async function ask(fields) {
  const question = { corridor: state.network.id, ...fields };
  const asked = (outcome = { network: state.network.id, question });
  redraw();
  await post("dashboard/what-if", question, TIMEOUT_MS).then(
    (answer) => (asked.answer = answer),
    (fault) => (asked.fault = fault),
  );
  redraw();
}

export function whatIf() {
  function onsubmit(event) {
    event.preventDefault();
    const given = [...event.target.elements].filter(({ name, value }) => name && value);
    const read = (each) => [each.name, each.type === "number" ? each.valueAsNumber : each.value];
    ask(Object.fromEntries(given.map(read)));
  }
  const scenario = typed(FORM).scenario ?? "port_closed";
  const several = (name) => name === "port_closed" && state.network.terminals.length > 1;
  const options = Object.keys(SCENARIOS).map((name) => [
    name,
    t(`scenario_${several(name) ? "terminal_closed" : name}`),
  ]);
  return [
    h(
      "form.tools",
      { onsubmit, autocomplete: "off" },
      field("scenario", choice(FORM, "scenario", options, scenario)),
      h("span.fields", { key: scenario }, SCENARIOS[scenario]()),
      h("button", t("work_out")),
    ),
    outcome.network === state.network.id ? result(outcome) : h("p.empty", t("what_if_help")),
  ];
}

function questionText(question) {
  const { scenario, corridor, terminal, hours, speed_kmh } = question;
  const on = state.network.corridors.length > 1 ? ` (${corridor})` : "";
  const span = duration(hours * 3600);
  if (scenario === "port_closed")
    return t("if_closed", terminal ? terminalName(terminal) : t("the_port"), span);
  if (scenario === "port_full") return t("if_full", brief(question.saturation_pct));
  if (scenario === "lifted") return t("if_is_lifted", question.restriction_id + on);
  return t(speed_kmh ? "if_restricted" : "if_blocked", stretch(question) + on, span, brief(speed_kmh));
}

function result({ question, answer, fault }) {
  const asked = h("h3", questionText(question));
  if (!answer) {
    const status = h("p", { role: "status" }, fault ? `⚠ ${faultText(fault)}` : t("working"));
    return h("div.padded", asked, status);
  }
  const { rows, trains } = answer;
  const columns = trainColumns(trains);
  const noRate = state.network.terminals
    .filter(({ id, at_port }) => (question.terminal ? id === question.terminal : at_port))
    .every(({ has_rate }) => !has_rate);
  return h(
    "div.scroll.supposing",
    h(
      "div.padded",
      asked,
      h("p", { role: "status" }, headlines(answer).join(" ")),
      question.scenario === "port_closed" && noRate && h("p", t("no_pacing")),
      h("small", t("what_if_at", clock(answer.clock_s)), " ", trains.length > 0 && t("what_if_assumes")),
    ),
    trains.length > 0 &&
      table(
        ["train", ...columns.map(({ heading }) => heading)],
        trains.map((train) =>
          h(
            "tr",
            h("th", { scope: "row" }, link("train", train.train_id)),
            columns.map(({ cell }) => cell(train)),
          ),
        ),
      ),
    rows.length > 0 &&
      table(["row.wide", "now_then.centre", "why.why", "each_train.number"], rows.map(rowOutcome)),
  );
}

const counted = (name, count, ...values) => t(`${count === 1 ? "one" : "n"}_${name}`, count, ...values);
const changesLevel = ({ before, after }) => before !== after;

/** What would change, and nothing of what would not. */
function headlines({ trains, settings_changed }) {
  function shift(name, field, sign) {
    const shifts_s = trains.map((train) => sign * train[field]).filter((shift_s) => shift_s > 0);
    return shifts_s.length > 0 && counted(name, shifts_s.length, duration(Math.max(...shifts_s, 60)));
  }
  const passing = (passage) => trains.filter((train) => train.passage === passage).length;
  const litres = total(trains, "saving_l") ?? 0;
  const found = [
    ...["held_up", "gets_through"].map((name) => passing(name) > 0 && counted(name, passing(name))),
    shift("taken_later", "later_intake_s", 1),
    shift("taken_sooner", "later_intake_s", -1),
    shift("arrives_later", "added_time_s", 1),
    shift("arrives_sooner", "added_time_s", -1),
    settings_changed > 0 && counted("would_change", settings_changed),
    Math.abs(litres) > 0.5 && t("in_all", diesel(litres)),
  ].filter(Boolean);
  return found.length ? found : [t(trains.length ? "only_own_levels" : "nothing_would_change")];
}

function trainColumns(trains) {
  const shift = (name) => (train) => h("td.number", train[name] ? signedDuration(train[name]) : "");
  const arrival = (train) =>
    train.passage ? h("td.number", t(train.passage)) : shift("added_time_s")(train);
  return [
    ["intake.number", (train) => train.later_intake_s, shift("later_intake_s")],
    ["arrival.number", (train) => train.passage || train.added_time_s, arrival],
    ["now_then.centre", changesLevel, (train) => (changesLevel(train) ? levelsOutcome(train) : h("td"))],
    [
      "diesel.number",
      (train) => train.saving_l,
      (train) => h("td.number", train.saving_l ? diesel(train.saving_l) : ""),
    ],
  ]
    .filter(([, differs]) => trains.some(differs))
    .map(([heading, , cell]) => ({ heading, cell }));
}

const levelsOutcome = ({ before, after }) => h("td.centre", `${brief(before)} → `, h("b", brief(after)));

function rowOutcome(row) {
  return h(
    "tr",
    h(
      "th",
      { scope: "row" },
      `${sectionName(row)} `,
      h("span.name", row.train_type),
      h("small", t(row.direction)),
    ),
    levelsOutcome(row),
    h("td.why", h("div", reasonText(row.reason))),
    h("td.number", diesel(row.saving_l), h("small", minutes(row.added_time_s))),
  );
}
