// Recording that levels were keyed in, and making sure that they are the levels that the dispatcher saw.

import { allDecisions, decide, isOpen, signature, stamp } from "./decisions.js";
import { h } from "./dom.js";
import { choice, discard, typed } from "./drafts.js";
import { brief, t } from "./format.js";
import { covers, isPending, rowName } from "./rows.js";
import { advising, mayWrite, state, tell } from "./store.js";

const REACTION_MS = 1500;
const REACTION_TO_MANY_MS = 4000; // one row among several takes longer to notice

const seen = new Map(); // row key -> {mto, since_ms}

export function noteLevels(rows) {
  for (const { key, mto } of rows) {
    const before = seen.get(key);
    if (before?.mto !== mto) seen.set(key, { mto, since_ms: before ? Date.now() : -Infinity });
  }
}

export function recordAdvised(rows) {
  // Nobody keys a level in that fast: the click was meant for the level that has just been replaced.
  const within_ms = rows.length > 1 ? REACTION_TO_MANY_MS : REACTION_MS;
  const changed = rows.find((row) => Date.now() - seen.get(row.key).since_ms < within_ms);
  if (changed) tell(t("just_changed", brief(changed.mto), rowName(changed)));
  else record(rows);
}

/** Each row at its `mto`. Tells whether they were sent. */
function record(rows) {
  const by = signature();
  if (!by) return false;
  const bodies = rows.map((row) => {
    const { corridor, section, train_type, direction, mto } = row;
    const known_s = state.view.settings.filter((each) => covers(each, row)).map(({ time_s }) => time_s);
    const time = stamp(corridor, known_s, (body) => !body.override_id && covers(body, row));
    return { corridor, section, train_type, direction, mto, by, time };
  });
  decide({
    action: "setting",
    choice: JSON.stringify([by, rows.map(({ key, mto }) => [key, mto])]),
    bodies,
    before: rows.map((row) => row.applied_mto),
  });
  return true;
}

/** The decision on this row whose outcome is still open, if there is one. */
export const openDecision = (row) =>
  allDecisions().findLast(
    (each) => each.action === "setting" && isOpen(each) && each.bodies.some((body) => covers(body, row)),
  );

/** One action for all of these rows that are not as advised, each at its own level. */
export function recordAllButton(rows, text) {
  const pending = rows.filter(isPending);
  if (pending.length < 2 || !mayWrite() || !advising()) return null;
  const props = { type: "button", title: t("keyed_in_all_help"), onclick: () => recordAdvised(pending) };
  return h("button.record-all", props, text(pending.length));
}

export const levelOptions = () => [["", "–"], ...state.railway.levels.map((level) => [level, brief(level)])];

/** `use` is given the level. The choice is kept if it returns false. */
export function levelPicker(form, about, use) {
  function onsubmit(event) {
    event.preventDefault();
    if (use(Number(typed(form).level)) !== false) discard(form);
  }
  return h(
    "form.level-picker",
    { onsubmit },
    choice(form, "level", levelOptions(), "", { "aria-label": `MTO: ${about}` }),
    h("button", { "aria-label": `${t("record")}: ${about}` }, t("record")),
  );
}

/** For a level of the dispatcher's own choosing. */
export const ownLevel = (row) =>
  mayWrite() && levelPicker(row.key, rowName(row), (mto) => record([{ ...row, mto }]));
