// The life of a decision: it is sent, and then recorded, refused or unknown. Only the record settles it.
//
// A decision is {id, action, bodies, ...}: the action is "setting", "override" or "lift", and the bodies are
// its events. They carry their time from the first click on, so a retry cannot overtake a newer decision.

import { post } from "./api.js";
import { discard, typed } from "./drafts.js";
import { t } from "./format.js";
import { sharedMap } from "./storage.js";
import { redraw, state, tell } from "./store.js";

const PATIENCE_MS = 5000; // after this long without an outcome, the screen says that it is unknown
const [LOOK_SOON_MS, LOOK_MS] = [250, 1500];
const BODIES_A_REQUEST = 50; // within the limit on a body, whatever the names
const LEAST_STEP_MS = 1;

const decisions = sharedMap("decision", redraw);
const looking = new Map(); // id -> when this tab may look it up again

export const allDecisions = () =>
  decisions
    .entries()
    .map(([, decision]) => decision)
    .sort((a, b) => a.made_ms - b.made_ms);
export const dismiss = ({ id }) => decisions.set(id, null);
const update = (id, changes) => decisions.get(id) && decisions.set(id, { ...decisions.get(id), ...changes });

export function phase({ settled_ms, may_have_reached, fault, sent_ms }) {
  if (settled_ms) return "settled";
  if (!may_have_reached) return "refused";
  return fault || Date.now() - sent_ms > PATIENCE_MS ? "unknown" : "sent";
}

export const isOpen = (decision) => ["sent", "unknown"].includes(phase(decision));

/** The name that the header shows. Without one it is asked for, and nothing is sent. */
export function signature() {
  const name = state.railway.user ?? state.dispatcher.trim();
  if (name) return name;
  tell(t("name_needed"));
  document.getElementById("dispatcher")?.focus();
  return null;
}

export function author(by) {
  if (state.railway.illustrative && by === "simulated dispatcher") return t("simulated_dispatcher");
  return !by || by === "dashboard" ? t("unsigned") : by;
}

export const newId = () =>
  [...crypto.getRandomValues(new Uint8Array(6))].map((byte) => byte.toString(16).padStart(2, "0")).join("");

const wholeMs = (time_s) => Math.floor(Math.round(time_s * 1e6) / 1000);
export const justAfter = (time) => new Date(Date.parse(time) + LEAST_STEP_MS).toISOString();

/**
 * The corridor's clock as last heard, and after each decision on the same subject that is known here.
 * Whoever decides later knows as much or more, and so cannot get an earlier time.
 */
export function stamp(corridor, known_s, isOnSubject) {
  const own = allDecisions().flatMap(({ bodies }) => bodies.filter(isOnSubject));
  const after_ms = [...known_s.map(wholeMs), ...own.map(({ time }) => Date.parse(time))];
  const clock_s = state.view.corridors.get(corridor)?.clock_s ?? state.view.clock_s;
  return new Date(Math.max(wholeMs(clock_s), ...after_ms.map((ms) => ms + LEAST_STEP_MS))).toISOString();
}

/** To make the same `choice` again while its outcome is open is a retry, and no second decision. */
export function decide(decision) {
  tell(null);
  const same = allDecisions().filter(({ choice }) => choice === decision.choice);
  const open = same.find(isOpen);
  if (open) return phase(open) === "unknown" && send(open);
  same.filter((each) => phase(each) === "refused").forEach(dismiss);
  const id = newId();
  decisions.set(id, { ...decision, id, made_ms: Date.now(), outcomes: [] });
  send(decisions.get(id));
}

function* inBatches(items) {
  for (let from = 0; from < items.length; from += BODIES_A_REQUEST)
    yield items.slice(from, from + BODIES_A_REQUEST);
}

const isAbsent = (outcome) => (outcome?.found ?? "absent") === "absent";

export async function send(decision) {
  const { id, action, bodies, outcomes } = decision;
  const sent_ms = Date.now();
  let reached = Boolean(decision.may_have_reached);
  // Stored before it goes, in case the page is closed meanwhile.
  update(id, { sent_ms, fault: null, may_have_reached: true, was_unknown: reached });
  try {
    for (const batch of inBatches(bodies.filter((_, place) => isAbsent(outcomes[place])))) {
      const sending =
        action === "setting"
          ? post("dashboard/settings", { settings: batch })
          : post("api/v1/overrides", batch[0]);
      // The record tells which of them were outdated, and by what.
      await sending.catch((fault) => fault.code === "outdated" || Promise.reject(fault));
      reached = true;
    }
  } catch ({ status, code, message }) {
    // Only the service's own no shows that this attempt went nowhere, and it says nothing of earlier ones.
    const refused = status < 500 || code === "not_current";
    if (decisions.get(id)?.sent_ms === sent_ms)
      update(id, { fault: { status, code, message, refused }, may_have_reached: reached || !refused });
  }
  lookUpOpenDecisions();
}

async function lookUp({ id, action, bodies }) {
  const kind = action === "setting" ? "setting" : "override";
  const outcomes = [];
  for (const batch of inBatches(bodies))
    outcomes.push(...(await post("dashboard/outcomes", { kind, decisions: batch }, PATIENCE_MS)));
  const decision = decisions.get(id);
  if (!decision || decision.settled_ms) return;
  // What was once seen on record was recorded, even if something newer has replaced it since.
  decision.outcomes.forEach((known, place) => isAbsent(known) || (outcomes[place] = known));
  if (outcomes.some(isAbsent)) return update(id, { outcomes });
  const was_unknown = decision.was_unknown || phase(decision) === "unknown";
  update(id, { outcomes, settled_ms: Date.now(), was_unknown });
  const { form, draft } = decision;
  if (form && outcomes[0].found === "recorded" && JSON.stringify(typed(form)) === draft) discard(form);
}

function lookUpOpenDecisions() {
  if (state.link === "locked") return;
  for (const decision of allDecisions().filter(isOpen)) {
    const { id } = decision;
    if (performance.now() < looking.get(id)) continue;
    looking.set(id, Infinity);
    const pause_ms = phase(decision) === "sent" ? 0 : LOOK_MS;
    lookUp(decision)
      .catch(redraw) // it stays open, and is looked up again
      .then(() => looking.set(id, performance.now() + pause_ms));
  }
}

setInterval(lookUpOpenDecisions, LOOK_SOON_MS);
