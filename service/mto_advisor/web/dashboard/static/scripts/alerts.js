// A ring or a notification when a new change has to be keyed in, if the dispatcher wants one.

import { h } from "./dom.js";
import { brief, t } from "./format.js";
import { differing, rowName, settingsRows } from "./rows.js";
import { inSight, keep, redraw, sightName, state } from "./store.js";

const CHOICES = ["off", "ring", "notify", "ring_notify"];
const QUIET_MS = 5000; // changes that come together ring once
const NOTES_HZ = [660, 880];
const NOTE_S = 0.22;
const MOST_LINES = 4;

let known = { corridor: null, changes: new Set() };
let audio = null;
let rang_ms = -Infinity;

const wants = (alert) => state.alerts.includes(alert);

/** What is waiting when the page opens, or when another corridor is chosen, is not new. */
export function announceNewChanges() {
  const name = (row) => `${row.key} ${row.mto}`;
  const changes = differing(settingsRows().filter(inSight));
  const added = known.corridor === sightName() ? changes.filter((row) => !known.changes.has(name(row))) : [];
  known = { corridor: sightName(), changes: new Set(changes.map(name)) };
  if (!added.length) return;
  if (wants("ring") && Date.now() - rang_ms >= QUIET_MS) ring();
  if (wants("notify")) notify(changes.length, added);
}

function ring() {
  if (audio?.state !== "running") return;
  rang_ms = Date.now();
  NOTES_HZ.forEach((frequency, place) => {
    const start = audio.currentTime + place * NOTE_S;
    const [tone, volume] = [new OscillatorNode(audio, { frequency }), new GainNode(audio)];
    volume.gain.setValueAtTime(0.3, start).exponentialRampToValueAtTime(0.001, start + 2 * NOTE_S);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 2 * NOTE_S);
  });
}

// A page may notify only over HTTPS or from this machine, and on some tablets not at all.
let cannotNotify = false;
const mayNotify = () => !cannotNotify && window.Notification?.permission === "granted";

function notify(count, added) {
  if (!mayNotify()) return;
  const lines = added.slice(0, MOST_LINES).map((row) => `${rowName(row)}: MTO ${brief(row.mto)}`);
  const options = { body: lines.join("\n"), tag: sightName(), renotify: true, lang: state.language };
  try {
    new Notification(`${sightName()}: ${t("count_differs", count)}`, options).onclick = () => window.focus();
  } catch {
    cannotNotify = true;
  }
}

/** A browser plays sound only once the page has been touched. */
export async function allowSound() {
  if (!wants("ring") || audio?.state === "running") return;
  audio ??= new AudioContext();
  await audio.resume();
  redraw();
}

/** Why a wanted alert would not come, if it would not. */
export function alertTrouble() {
  if (wants("ring") && audio?.state !== "running") return t("sound_blocked");
  return wants("notify") && !mayNotify() ? t("notify_blocked") : null;
}

export function alertChoice() {
  async function onchange({ target }) {
    keep("alerts", target.value);
    await allowSound();
    if (wants("ring")) ring();
    if (wants("notify")) await window.Notification?.requestPermission();
    redraw();
  }
  const options = CHOICES.map((value) =>
    h("option", { value, ".selected": value === state.alerts }, t(`alerts_${value}`)),
  );
  return h("select", { id: "alerts", "aria-label": t("alerts"), title: t("alerts"), onchange }, options);
}
