// What became of each decision, in words, with the way to try it again or to take it back.

import { allDecisions, author, decide, dismiss, justAfter, phase, send, signature } from "./decisions.js";
import { h } from "./dom.js";
import { brief, faultText, t, when } from "./format.js";
import { levelPicker } from "./keying.js";
import { covered, standingText } from "./overrides.js";
import { rowName } from "./rows.js";
import { holding, isHeld, steady } from "./steady.js";
import { isOver, state, tell } from "./store.js";

const SHOWN_MS = 20_000;
const MOST_SHOWN = 3; // of those that simply went well
const MOST_NAMED = 3;

export function decisionName({ action, bodies, before }) {
  const [first] = bodies;
  if (action === "lift") return t("lifting_of", brief(before[0].mto), covered(before[0]));
  if (action === "override") return t("override_of", brief(first.mto), covered(first));
  if (bodies.length === 1) return t("setting_of", brief(first.mto), rowName(first));
  const sections = [...new Set(bodies.map(({ section }) => section))];
  const named = sections.slice(0, MOST_NAMED).join(", ") + (sections.length > MOST_NAMED ? "…" : "");
  return t("settings_of", bodies.length, named);
}

const isRecorded = ({ found }) => found === "recorded";
const wentWell = (decision) => phase(decision) === "settled" && decision.outcomes.every(isRecorded);
const button = (name, onclick) => h("button", { type: "button", onclick }, t(name));

export function notices() {
  // Whatever was in doubt or went wrong stays until it is dismissed.
  const passing = allDecisions().filter((each) => wentWell(each) && !each.was_unknown);
  for (const [later, decision] of passing.toReversed().entries())
    if (!isHeld("notices") && (later >= MOST_SHOWN || Date.now() - decision.settled_ms > SHOWN_MS))
      dismiss(decision);
  // One that has gone keeps its place under the pointer, if another would slide into it.
  const drawn = steady("notices", allDecisions(), ({ id }) => id);
  while (drawn.at(-1)?.gone) drawn.pop();
  const dismissWarning = button("dismiss", () => tell(null));
  return h(
    "div.notice",
    { role: "status", ...holding("notices") },
    state.network ? h("div", drawn.map(notice)) : null,
    state.warning && h("div.outcome.alarm", h("span", `⚠ ${state.warning}`), dismissWarning),
  );
}

function notice(decision) {
  const [text, kind, ...actions] = WORDING[phase(decision)](decision, decisionName(decision));
  return h(
    "div.outcome",
    { key: decision.id, class: [kind, decision.gone && "gone"] },
    h("span", text),
    actions,
    phase(decision) !== "sent" && button("dismiss", () => dismiss(decision)),
  );
}

const tryAgain = (decision) => button("try_again", () => send(decision));

const WORDING = {
  sent: (_, name) => [t("sending", name)],
  refused: (decision, name) => [
    `⚠ ${t("not_recorded", name, faultText(decision.fault))}`,
    "alarm",
    tryAgain(decision),
  ],
  unknown: (decision, name) => [
    [`? ${t("outcome_unknown", name)} `, decision.fault?.refused && faultText(decision.fault)],
    "unknown",
    tryAgain(decision),
  ],
  settled(decision, name) {
    const { bodies, outcomes } = decision;
    const recorded = outcomes.filter(isRecorded).length;
    const undo = recorded > 0 && !decision.takes_back && takeBack(decision);
    if (wentWell(decision)) {
      const said = t(decision.takes_back ? "taken_back" : "recorded_by", name, author(bodies[0].by));
      const remark = decision.action === "override" && overrideRemark(decision);
      return [[`✓ ${said} `, remark && h("b", remark)], null, undo];
    }
    const place = outcomes.findIndex((outcome) => !isRecorded(outcome));
    const { found, other } = outcomes[place];
    const own = bodies.length > 1 ? decisionName({ ...decision, bodies: [bodies[place]] }) : name;
    const rival = other && (other.lifted ? t("a_lifting") : `MTO ${brief(other.mto)}`);
    const said = t(found, own, author(other?.by), when(other?.time), rival);
    const count = bodies.length > 1 && t("recorded_n_of", recorded, bodies.length);
    return [[`⚠ ${said} `, count], "alarm", undo];
  },
};

function overrideRemark({ bodies: [body], changes_no_level }) {
  const override = state.view.overrides.find((each) => each.override_id === body.override_id);
  if (!override || isOver(override)) return null;
  return standingText(override, changes_no_level ? t("changes_no_level") : null);
}

/** The contrary decision is dated just after this one, so it cannot overtake what a colleague did since. */
function takeBack(decision) {
  const { action, bodies, before, outcomes } = decision;
  function contrary(unknownLevel) {
    const by = signature();
    if (!by) return;
    const undone = bodies.map((body, place) => {
      const { corridor, override_id } = body;
      const signed = { by, time: justAfter(body.time) };
      if (action === "setting") return { ...body, mto: before[place] ?? unknownLevel, ...signed };
      return action === "lift"
        ? { ...before[0], ...signed }
        : { corridor, override_id, lifted: true, ...signed };
    });
    decide({
      action: { setting: "setting", override: "lift", lift: "override" }[action],
      choice: `take back ${decision.id}`,
      bodies: undone.filter((_, place) => isRecorded(outcomes[place])),
      before: bodies,
      takes_back: true,
    });
    dismiss(decision);
  }
  // The record cannot be made to forget, so a row that had no setting needs the level that is really set.
  if (action === "setting" && before.includes(null))
    return h(
      "details",
      h("summary", t("take_back")),
      t("level_really_set"),
      levelPicker(decision.id, t("take_back"), contrary),
    );
  return button("take_back", () => contrary());
}
