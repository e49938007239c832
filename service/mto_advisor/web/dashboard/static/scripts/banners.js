// What makes the screen untrustworthy, said across its whole width, and the form that unlocks it.

import { alertTrouble } from "./alerts.js";
import { connect } from "./connection.js";
import { h } from "./dom.js";
import { dayAndTime, duration, faultText, inPortuguese, t } from "./format.js";
import {
  advisorStopped,
  brokerAway,
  clockStillS,
  keep,
  runningTrains,
  silenceS,
  state,
  trialArm,
} from "./store.js";

// A count inside an alert would be read out again every second.
const counting = (text) => h("span", { "aria-hidden": "true" }, text);

const cause = (text) => text && !inPortuguese() && h("small", text);

export function banner(shown) {
  if (state.link === "lost") {
    return h(
      "div.banner.alarm",
      { role: "alert" },
      h("strong", `⚠ ${t("lost")}`),
      t("lost_help"),
      shown && counting(t("last_heard", duration(silenceS()))),
      state.refusal && h("span", faultText(state.refusal)),
    );
  }
  const warning =
    state.link === "starting"
      ? [t("still_reading"), cause(state.not_ready)]
      : state.link === "live" && (serviceWarning() ?? alertTrouble());
  return warning ? h("div.banner", { role: "alert" }, h("strong", "⚠"), warning) : null;
}

function serviceWarning() {
  const { not_ready, clock_s, age_s } = state.view;
  const trains = runningTrains();
  if (brokerAway()) return [t("broker_away"), counting(t("screen_age", duration(age_s + silenceS())))];
  if (advisorStopped()) return [t("clock_still"), counting(t("screen_age", duration(clockStillS())))];
  if (not_ready) return [t("not_ready"), cause(not_ready)];
  if (clock_s === null) return t("no_events");
  if (trains.length && trains.every((train) => train.flags.includes("stale"))) return t("no_positions");
  return null;
}

export function trialText() {
  const [arm, { arm_ends_s }] = [trialArm(), state.view];
  if (!arm) return null;
  const name = state.network.is_shadow ? "shadow" : arm;
  const until = arm_ends_s ? `, ${t("until", dayAndTime(arm_ends_s))}` : "";
  return [h("strong", `${t(`arm_${name}`)}${until}.`), " ", t(`arm_${name}_help`)];
}

export const trialBanner = () =>
  trialArm() && h("p.trial", { id: "trial", class: trialArm(), role: "status" }, trialText());

export function tokenForm() {
  function onsubmit(event) {
    event.preventDefault();
    keep("token", event.target.querySelector("input").value.trim());
    state.link = "connecting";
    connect();
  }
  // The field has no name, so the token could not reach an address even if the form were sent.
  return h(
    "form.panel.token",
    { onsubmit },
    h("p", { role: "alert" }, t(state.token ? "token_refused" : "token_needed")),
    h(
      "label",
      t("token"),
      h("input", { type: "password", required: true, autofocus: true, autocomplete: "off" }),
    ),
    h("button.primary", t("open")),
  );
}
