// The restrictions: what the strip and the diagram draw, and their list.

import { h } from "./dom.js";
import { age, brief, number, t, when } from "./format.js";
import { searchableTable } from "./parts.js";
import { corridorNamed, sectionName } from "./places.js";
import { advising, inSight, isOver, keyOf, nowS, seconds, state } from "./store.js";

let last = { source: null, until_s: 0, open: [] };

/** By rising place. There may be thousands, so the list is made again only when it would differ. */
export function openRestrictions() {
  const [source, now_s] = [state.view.restrictions, nowS()];
  if (source === last.source && now_s < last.until_s) return last.open;
  const open = [...source.values()]
    .filter((restriction) => !isOver(restriction))
    .map((restriction) => ({
      ...restriction,
      in_force: restriction.starts_at === null || seconds(restriction.starts_at) <= now_s,
      blocks: restriction.speed_kmh === 0 && restriction.on_main_track,
      overlaps: false,
    }))
    .sort((first, second) => first.from_place - second.from_place);
  const met = open.filter((restriction) => restriction.in_force && restriction.on_main_track);
  Map.groupBy(met, ({ corridor }) => corridor).forEach(markOverlaps);
  const nextChangeS = ({ in_force, starts_at, ends_at }) =>
    seconds(in_force ? ends_at : starts_at) || Infinity;
  last = {
    source,
    open,
    until_s: open.reduce((soonest, each) => Math.min(soonest, nextChangeS(each)), Infinity),
  };
  return open;
}

export const onMainTrack = () => openRestrictions().filter((restriction) => restriction.on_main_track);

// Two overlap only where one train could meet both.
function markOverlaps(restrictions) {
  const mayShare = (ours, theirs) =>
    ours === null || theirs === null || [ours].flat().some((each) => [theirs].flat().includes(each));
  let reaching = [];
  for (const restriction of restrictions) {
    reaching = reaching.filter((other) => other.to_place > restriction.from_place);
    for (const other of reaching) {
      if (
        mayShare(other.direction, restriction.direction) &&
        mayShare(other.train_type, restriction.train_type)
      )
        other.overlaps = restriction.overlaps = true;
    }
    reaching.push(restriction);
  }
}

export function stretch({ from_km, to_km }) {
  const post = Math.abs(to_km - from_km) < 0.2 ? (km) => number(km, 2) : brief;
  return `km ${post(from_km)}–${post(to_km)}`;
}

export function speed({ blocks, speed_kmh, direction, train_type }) {
  if (!blocks) return `${brief(speed_kmh)} km/h`;
  return t(direction ? "blocked_one_way" : train_type ? "blocked_for_some" : "line_blocked");
}

const sectionsOf = ({ corridor, from_place, to_place }) =>
  corridorNamed(corridor).sections.filter((each) =>
    from_place < to_place
      ? each.from_place < to_place && from_place < each.to_place
      : each.from_place <= to_place && from_place <= each.to_place,
  );

export function whereabouts(restriction) {
  const names = sectionsOf(restriction).map(({ id }) => sectionName({ ...restriction, section: id }));
  const sections = names.length > 2 ? `${names[0]} … ${names.at(-1)}` : names.join(", ");
  return [stretch(restriction), sections].filter(Boolean).join(" · ");
}

export function period({ in_force, starts_at, ends_at }) {
  const until = ends_at === null ? t("until_lifted") : t("until", when(ends_at));
  return in_force ? until : `${t("from", when(starts_at))}, ${until}`;
}

/** What narrows it, and whether it overlaps another. */
export function remarks({ direction, train_type, track, on_main_track, overlaps }) {
  return [
    direction && t(direction),
    train_type?.join(", "),
    track && t(on_main_track ? "on_track" : "on_other_track", track),
    overlaps && t("overlaps"),
  ].filter(Boolean);
}

const restrictionKey = ({ corridor, key }) => keyOf(corridor, key);

// The last mark is the decimal one, unless three digits follow it: then it may be either.
function readings(figure) {
  const [, whole, mark, rest] = /^(.*?)(?:([.,])(\d*))?$/.exec(figure);
  const digits = whole.replace(/[.,]/g, "");
  return [Number(`${digits}.${rest || 0}`), ...(mark && rest.length === 3 ? [Number(digits + rest)] : [])];
}

/** A section's name, a km or a range of km finds what lies there, whether or not the row prints it. */
function understand(text) {
  const named = (each) => each.restriction_id.toLowerCase().includes(text);
  const isSection = (corridor, { id }) =>
    [id, `${corridor} ${id}`].some((name) => name.toLowerCase() === text);
  if (state.network.corridors.some(({ id, sections }) => sections.some((each) => isSection(id, each))))
    return (each) => sectionsOf(each).some((section) => isSection(each.corridor, section));
  const [, km, first, last] =
    /^(km)?\s*(\d[\d.,]*)(?:\s*(?:-|to|a|ao|ate)\s*(?:km)?\s*(\d[\d.,]*))?$/.exec(text) ?? [];
  if (!first) return null;
  const margin_km = last ? 0.05 : 1;
  const spans = readings(first).flatMap((from) => (last ? readings(last) : [from]).map((to) => [from, to]));
  const lies = ({ from_km, to_km }) =>
    spans.some(
      (span) =>
        Math.min(from_km, to_km) - margin_km <= Math.max(...span) &&
        Math.min(...span) <= Math.max(from_km, to_km) + margin_km,
    );
  return (each) => lies(each) || named(each) || (!km && !last && readings(first).includes(each.speed_kmh));
}

export function restrictionList(supposeLifted) {
  const rank = ({ blocks, on_main_track }) => !blocks + !on_main_track;
  const items = openRestrictions()
    .filter(inSight)
    .sort((first, second) => rank(first) - rank(second));
  return searchableTable("restrictions", items, {
    headings: ["restriction", "limit", "period", "age.number", advising() && "what_if.centre"],
    keyOf: restrictionKey,
    row: (restriction) => restrictionRow(restriction, supposeLifted),
    unprinted: ({ corridor }) => corridor,
    understand,
  });
}

function restrictionRow(restriction, supposeLifted) {
  const id = restriction.restriction_id;
  const props = {
    type: "button",
    "aria-label": `${t("if_lifted")}: ${id}`,
    onclick: () => supposeLifted(restriction),
  };
  return h(
    "tr",
    {
      key: restrictionKey(restriction),
      class: [restriction.gone && "gone", !restriction.on_main_track && "quiet"],
    },
    h("th", { scope: "row" }, h("span.name", { title: id }, id), h("small", whereabouts(restriction))),
    h(
      "td.prose",
      h("span", { class: restriction.blocks && "flag alarm" }, speed(restriction)),
      h("small", { title: restriction.overlaps && t("overlaps_help") }, remarks(restriction).join(" · ")),
    ),
    h("td.prose", period(restriction)),
    h("td.number", age(seconds(restriction.time))),
    advising() && h("td.centre", restriction.on_main_track && h("button", props, t("if_lifted"))),
  );
}
