// Time in hand: the trains that are running towards a wait, in words that can be read over the radio.

import { h } from "./dom.js";
import { brief, duration, number, t, when, withUnit } from "./format.js";
import { flags, table } from "./parts.js";
import { holding, steady } from "./steady.js";
import { inSight, nowS, runningTrains, seconds, state } from "./store.js";
import { allQueued } from "./terminals.js";
import { trainHeading, trainRowProps } from "./trains.js";

export const LEAST_WAIT_S = 60;
const MOST_LISTED = 12;

export function placeName({ place, corridor, km }) {
  if (place) return place;
  return `km ${brief(km)}${state.network.corridors.length > 1 ? ` (${corridor})` : ""}`;
}

/** Why it would wait and, unless that is all but certain, how likely it is. */
export function waitCause({ cause, other_train_id, chance }) {
  const why = cause === "meet" && other_train_id ? t("wait_for", other_train_id) : t(`wait_${cause}`);
  const tenths = Math.max(Math.round(10 * chance), 1);
  return tenths < 10 ? `${why}, ${t(tenths === 1 ? "one_chance" : "chances", number(tenths))}` : why;
}

/** A train's advice has the queue as it was when it was last advised. The terminal's own list is newer. */
export function waitsOf(train, queued = allQueued()) {
  const entry = queued.find(({ train_id, intake_s }) => train_id === train.train_id && intake_s !== null);
  return (train.waits ?? []).map((wait) => {
    const until_s = wait.until && seconds(wait.until);
    if (wait.cause !== "terminal") return { ...wait, until_s };
    if (entry?.wait_s) return { ...wait, until_s: entry.intake_s, wait_s: entry.wait_s };
    // `until` is for the end of the line.
    const beyond_s = train.direction === "to_port" ? state.network.port_beyond_s : 0;
    return { ...wait, until_s: until_s && until_s + beyond_s, wait_s: entry?.wait_s ?? wait.wait_s };
  });
}

// A train without cruise control counts in no saving, but its driver could still save this.
function litres({ flags, saving_l, options, mto }) {
  if (!flags.includes("no_cruise_control") || !options) return saving_l;
  return options[0].fuel_l - options.find((option) => option.mto === mto).fuel_l;
}

export function withTimeInHand() {
  const queued = allQueued();
  return runningTrains()
    .filter((train) => inSight(train) && train.speed_kmh >= state.railway.standing_kmh)
    .filter((train) => !train.flags.includes("stale"))
    .map((train) => ({ ...train, wait: waitsOf(train, queued)[0], saving_l: litres(train) }))
    .filter(({ wait }) => wait?.until_s > nowS())
    .sort((a, b) => b.saving_l - a.saving_l || b.wait.wait_s - a.wait.wait_s);
}

export function timeInHand() {
  const all = withTimeInHand();
  const trains = steady("time_in_hand", all.slice(0, MOST_LISTED), ({ train_id }) => train_id);
  if (!trains.length) return h("p.empty", t("no_time_in_hand"));
  const headings = ["train", "forecast_only", "mto.centre", "saving_to_exit.number"];
  return h(
    "div.scroll",
    table(headings, trains.map(waitRow), holding("time_in_hand")),
    all.length > MOST_LISTED && h("small.more", t("more_time_in_hand", all.length - MOST_LISTED)),
  );
}

function radioWords(wait) {
  const time = when(wait.until_s);
  if (wait.cause !== "terminal") return t("need_not_be_at", placeName(wait), time);
  return t(wait.place === "port" ? "need_not_be_at_port" : "need_not_be_at_terminal", wait.place, time);
}

function waitRow(train) {
  const { wait } = train;
  const byHand = train.flags.filter((flag) => flag === "no_cruise_control");
  return h(
    "tr",
    trainRowProps(train),
    trainHeading(train),
    h(
      "td.prose.main-column",
      radioWords(wait),
      h(
        "small",
        wait.wait_s < LEAST_WAIT_S
          ? t("wait_used_up", waitCause(wait))
          : t("would_wait", duration(wait.wait_s), waitCause(wait)),
        " ",
        flags({ flags: byHand }),
      ),
    ),
    h("td.centre.level", h("b", brief(train.mto))),
    h("td.number", withUnit(train.saving_l, "L")),
  );
}
