// Places on the network. A place is a position along a corridor, in km. Beyond a km equation it differs from
// the km post: draw by place, label by post.

import { state } from "./store.js";

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const sign = (range) => (range.to_km >= range.from_km ? 1 : -1);
const AT_THE_END_KM = 0.5;

export const corridorNamed = (id) => state.network.corridors.find((corridor) => corridor.id === id);
export const sectionNamed = (corridor, id) =>
  corridorNamed(corridor)?.sections.find((each) => each.id === id);
export const middleOf = (stretch) => (stretch.from_place + stretch.to_place) / 2;

/** With its corridor, where its own id would leave that open. */
export function sectionName({ corridor, section }) {
  return state.network.section_ids_repeat || !corridorNamed(corridor) ? `${corridor} ${section}` : section;
}

export function postAt(corridor, place) {
  const { posts } = corridorNamed(corridor);
  const range = posts.findLast((each) => each.from_place <= place) ?? posts[0];
  return range ? range.from_km + sign(range) * (place - range.from_place) : place;
}

/** Where the corridor has the post twice, the place closer to `near` counts. */
export function placeOf(corridor, km, near = km) {
  const readings = corridorNamed(corridor).posts.map((range) => {
    const place = range.from_place + sign(range) * (km - range.from_km);
    return { place, miss: Math.abs(place - clamp(place, range.from_place, range.to_place)) };
  });
  readings.sort((a, b) => a.miss - b.miss || Math.abs(a.place - near) - Math.abs(b.place - near));
  return readings[0]?.place ?? km;
}

export function trainPlace({ corridor, section, km }) {
  const known = sectionNamed(corridor, section);
  return placeOf(corridor, km, known ? middleOf(known) : km);
}

const portEnd = ({ sections, port_at_low_end }) =>
  port_at_low_end ? sections[0].from_place : sections.at(-1).to_place;
const length = ({ sections }) => sections.at(-1).to_place - sections[0].from_place;

/** In km along the track. The strip and the graph draw everything by it. */
export const fromPort = (corridor, place) => along(corridorNamed(corridor), place);
const along = (corridor, place) =>
  corridor.start_km + (corridor.port_at_low_end ? 1 : -1) * (place - portEnd(corridor));

/** A stretch's two ends by their distance from the port, the nearer first. */
export const spanOf = (corridor, { from_place, to_place }) =>
  [fromPort(corridor, from_place), fromPort(corridor, to_place)].sort((a, b) => a - b);

/**
 * Lay the tree out as `runs`: corridors that follow on from one another, each drawn as one straight line.
 * The first branch at a corridor's far end continues its run, and any other starts a new one.
 */
export function laidOut(outline) {
  const [corridors, runs] = [[], []];
  for (const given of outline.corridors) {
    const parent = corridors.find(({ id }) => id === given.joins?.corridor);
    const start_km = parent ? along(parent, given.joins.place) : 0;
    const trunk = runs[parent?.run];
    const follows = trunk?.corridors.at(-1) === parent && trunk?.end_km - start_km < AT_THE_END_KM;
    if (!follows) runs.push({ start_km, corridors: [], leaves: parent?.run ?? null });
    const corridor = { ...given, start_km, run: follows ? parent.run : runs.length - 1 };
    corridor.end_km = runs[corridor.run].end_km = start_km + length(given);
    runs[corridor.run].corridors.push(corridor);
    corridors.push(corridor);
  }
  const ids = corridors.flatMap(({ sections }) => sections.map(({ id }) => id));
  return { ...outline, corridors, runs, section_ids_repeat: new Set(ids).size < ids.length };
}
