// The overrides in force, which of them wins, and the form that sets one.

import { author, decide, newId, signature, stamp } from "./decisions.js";
import { h } from "./dom.js";
import { choice, input, typed } from "./drafts.js";
import { brief, duration, isoTime, t, when } from "./format.js";
import { levelOptions } from "./keying.js";
import { field, table } from "./parts.js";
import { corridorNamed, sectionName } from "./places.js";
import { covers, settingsRows } from "./rows.js";
import { holding, steady } from "./steady.js";
import { advising, inSight, keep, mayWrite, nowS, overridesInForce, seconds, state } from "./store.js";

const HOURS = [0.5, 1, 2, 4, 8, 12, 24];
const USUAL_HOURS = 4;

export function covered(item) {
  const { corridor, section, train_type, direction, train_id } = item;
  const place = section ? sectionName(item) : state.network.corridors.length > 1 && corridor;
  const named = [train_type, direction && t(direction), train_id].filter(Boolean);
  return section || named.length ? [place, ...named].filter(Boolean).join(", ") : t("all_of", corridor);
}

// The policy's order: a train is more specific than a train type, and that more than a section.
// Then the newest wins.
const specificity = ({ train_id, train_type, section }) => 4 * !!train_id + 2 * !!train_type + !!section;
const byPrecedence = (a, b) =>
  specificity(b) - specificity(a) ||
  seconds(b.time) - seconds(a.time) ||
  (a.override_id < b.override_id ? 1 : -1);

/** Whether it decides all that it covers, and otherwise which override does. `usual` stands for the first. */
export function standingText(override, usual = t("override_wins")) {
  const { corridor, train_id } = override;
  const train = state.view.trains.get(train_id);
  if (train_id && (train?.corridor !== corridor || train.flags.includes("arrived")))
    return t("override_no_train", corridor);
  const rivals = overridesInForce()
    .filter((each) => each.corridor === corridor)
    .sort(byPrecedence);
  const types = train ? [train.train_type] : state.railway.train_types;
  const cases = [
    ...corridorNamed(corridor).sections.flatMap(({ id }) =>
      types.map((train_type) => ({ corridor, section: id, train_type, train_id })),
    ),
    ...rivals.map((each) => state.view.trains.get(each.train_id)).filter(Boolean),
  ];
  const applies = (each, one) => covers(each, one) && [null, one.train_id].includes(each.train_id);
  const winners = cases
    .filter((one) => applies(override, one))
    .map((one) => rivals.find((each) => applies(each, one)));
  const other = winners.find((winner) => winner.override_id !== override.override_id);
  if (!winners.length) return t("override_covers_nothing");
  if (!other) return usual;
  const partly = winners.some((winner) => winner.override_id === override.override_id);
  return t(partly ? "override_partly" : "override_loses", brief(other.mto), covered(other));
}

export function overrideList(canLift = mayWrite()) {
  const overrides = steady("overrides", overridesInForce().filter(inSight), keyOf);
  if (!overrides.length) return h("p.empty", t("no_overrides"));
  const headings = ["covers", "mto.number", "reason", "effect", "ends.number", canLift && "lift.centre"];
  const rows = overrides.map((override) => overrideRow(override, canLift));
  return table(headings, rows, holding("overrides"));
}

const keyOf = ({ corridor, override_id }) => JSON.stringify([corridor, override_id]);

function overrideRow(override, canLift) {
  const [what, key, { gone }] = [covered(override), keyOf(override), override];
  const props = { type: "button", "aria-label": `${t("lift")}: ${what}`, "aria-disabled": String(!!gone) };
  return h(
    "tr",
    { key, class: gone && "gone" },
    h("th.prose", { scope: "row" }, what),
    h("td.number", h("b", brief(override.mto))),
    h("td.prose", override.reason, h("small", `${author(override.by)}, ${when(override.time)}`)),
    h("td.prose.standing", !gone && standingText(override)),
    h("td.number", when(override.ends_at)),
    canLift && h("td.centre", h("button", { ...props, onclick: () => gone || lift(override) }, t("lift"))),
  );
}

function lift({ first, gone, ...override }) {
  const by = signature();
  if (!by) return;
  const { corridor, override_id } = override;
  const time = stamp(corridor, [seconds(override.time)], (body) => body.override_id === override_id);
  decide({
    action: "lift",
    choice: `lift ${keyOf(override)}`,
    bodies: [{ corridor, override_id, lifted: true, by, time }],
    before: [override],
  });
}

const FORM = "override ";

/** The section or train that a form's name stands for, if it is an override's. */
export const subjectOfForm = (form) => (form.startsWith(FORM) ? JSON.parse(form.slice(FORM.length)) : null);

/** `scopes` are [text, fields] pairs: what the override may be chosen to cover. */
export function overrideForm({ kind, id, corridor }, scopes) {
  if (!mayWrite() || !advising()) return null;
  // A train may go on to another corridor while its form is being filled in.
  const form = FORM + JSON.stringify({ kind, id, corridor: kind === "section" ? corridor : undefined });
  const { user } = state.railway;
  const periods = HOURS.map((hours) => [hours, duration(hours * 3600)]);
  const scopeOptions = scopes.map(([text], index) => [index, text]);
  const onsubmit = (event) => submit(event, form, corridor, scopes);
  const text = (maxlength) => ({ required: true, pattern: ".*\\S.*", maxlength });
  return h(
    "form.override",
    { key: form, "aria-label": t("override"), autocomplete: "off", onsubmit },
    field("covers", choice(form, "scope", scopeOptions, 0)),
    field("mto", choice(form, "mto", levelOptions(), "")),
    field("lasts", choice(form, "hours", periods, USUAL_HOURS)),
    field(
      "by",
      user === null
        ? input(form, "by", state.dispatcher, text(128))
        : h("input", { name: "by", readonly: true, ".value": user }),
    ),
    field("reason", input(form, "reason", "", text(1000))),
    h("button", t("set_override")),
  );
}

function submit(event, form, corridor, scopes) {
  event.preventDefault();
  const values = Object.fromEntries(new FormData(event.target));
  const scope = { corridor, section: null, train_type: null, train_id: null, ...scopes[values.scope][1] };
  const [mto, by] = [Number(values.mto), values.by.trim()];
  if (state.railway.user === null && !state.dispatcher.trim()) keep("dispatcher", by);
  // Of two for the same trains the newer wins, so this one must be the newer.
  const known_s = overridesInForce().map(({ time }) => seconds(time));
  const time = stamp(corridor, known_s, (body) => body.override_id);
  const ends_at = isoTime(nowS() + values.hours * 3600);
  const reached = scope.train_id
    ? [state.view.trains.get(scope.train_id)]
    : settingsRows().filter((row) => covers(scope, row));
  decide({
    action: "override",
    choice: JSON.stringify([form, values]),
    bodies: [{ ...scope, override_id: newId(), mto, by, reason: values.reason, time, ends_at }],
    changes_no_level: reached.every((each) => each?.mto === mto),
    form,
    draft: JSON.stringify(typed(form)),
  });
}
