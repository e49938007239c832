// Words, numbers and times in the chosen language, and in the corridor's time zone.

import { nowS, seconds, state } from "./store.js";
import english from "./words-en.js";
import portuguese from "./words-pt.js";

export const UNKNOWN = "–";
export const inPortuguese = () => state.language === "pt-BR";
const locale = () => (inPortuguese() ? "pt-BR" : "en-GB");

/** t("ago", "3 min") fills the text's {0}. A name that a newer service has added is shown as it is. */
export function t(name, ...values) {
  const text = (inPortuguese() ? portuguese : english)[name] ?? name;
  return text.replace(/\{(\d)\}/g, (_, place) => values[place]);
}

export const reasonText = (reason) => (inPortuguese() ? reason.text_pt : reason.text);
export const reasonDetail = (reason) => (inPortuguese() ? reason.detail_pt : reason.detail);

/** The service words its refusals in English, so Portuguese goes by their code or status. */
export function faultText({ code, status, message }) {
  if (!status) return t("fault_no_answer");
  if (!inPortuguese()) return message;
  return t([`fault_${code}`, `fault_${status}`].find((name) => name in portuguese) ?? "fault_other", status);
}

// Making a formatter takes far longer than using one.
const formatters = new Map();
function formatter(Kind, options) {
  const key = JSON.stringify([locale(), options]);
  if (!formatters.has(key)) formatters.set(key, new Kind(locale(), options));
  return formatters.get(key);
}

// A half goes up, as it does in the reasons that the service words: 62.5 % is 63 % in both.
export function number(value, digits = 0) {
  if (value === null || value === undefined) return UNKNOWN;
  const options = {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
    signDisplay: "negative",
  };
  return formatter(Intl.NumberFormat, options).format(value).replace("-", "−");
}

/** With one decimal only if it has one: 0.5, 3, 192.2. */
export const brief = (value) => number(value, Math.round(value * 10) % 10 ? 1 : 0);
export const withUnit = (value, unit, digits) =>
  value === null ? UNKNOWN : `${number(value, digits)}\u00a0${unit}`;

/** In words, since a sign leaves open whether it is the saving or the diesel that rises. */
export function diesel(saving_l) {
  if (saving_l === null) return UNKNOWN;
  if (Math.abs(saving_l) <= 0.5) return withUnit(0, "L");
  return t(saving_l > 0 ? "saves" : "costs", withUnit(Math.abs(saving_l), "L"));
}

export function minutes(added_s) {
  if (added_s === null) return "";
  if (Math.abs(added_s) < 3) return t("same_time");
  const span =
    Math.abs(added_s) < 600 ? withUnit(Math.abs(added_s) / 60, "min", 1) : duration(Math.abs(added_s));
  return t(added_s > 0 ? "slower" : "faster", span);
}

export function signedDuration(span_s) {
  if (span_s === null) return UNKNOWN;
  return Math.abs(span_s) < 30
    ? withUnit(0, "min")
    : (span_s > 0 ? "+" : "−") + duration(Math.max(Math.abs(span_s), 60));
}

export function duration(span_s) {
  if (span_s === null) return UNKNOWN;
  const whole_min = Math.round(span_s / 60);
  if (span_s < 59.5) return withUnit(Math.max(span_s, 0), "s");
  if (whole_min < 60) return withUnit(whole_min, "min");
  if (whole_min >= 48 * 60) return withUnit(whole_min / (24 * 60), "d");
  const hours = withUnit(Math.floor(whole_min / 60), "h");
  return whole_min % 60 ? `${hours}\u00a0${String(whole_min % 60).padStart(2, "0")}` : hours;
}

export const age = (time_s) => duration(nowS() - time_s);
export const ago = (time_s) => t("ago", age(time_s));

function inZone(time_s, options) {
  return formatter(Intl.DateTimeFormat, { timeZone: state.network.timezone, ...options }).format(
    time_s * 1000,
  );
}

export const clock = (time_s) => inZone(time_s, { hour: "2-digit", minute: "2-digit" });
export const date = (time_s) => inZone(time_s, { day: "numeric", month: "short", timeZoneName: "short" });

export const dateAndTime = (time_s) => inZone(time_s, { dateStyle: "short", timeStyle: "short" });
export const dayAndTime = (time_s) =>
  `${inZone(time_s, { weekday: "short", day: "numeric", month: "short" })} ${clock(time_s)}`;
export const isoTime = (time_s) => new Date(time_s * 1000).toISOString();
export const range = (early, late) => `${clock(seconds(early))}–${clock(seconds(late))}`;

/** The time of day, with the date where it could be mistaken. It takes a time as text or as seconds. */
export function when(time) {
  if (time === null || time === undefined) return UNKNOWN;
  const time_s = typeof time === "string" ? seconds(time) : time;
  const away_h = Math.abs(time_s - nowS()) / 3600;
  if (away_h > 24 * 300) return dateAndTime(time_s);
  return away_h > 18
    ? `${inZone(time_s, { day: "2-digit", month: "2-digit" })} ${clock(time_s)}`
    : clock(time_s);
}
