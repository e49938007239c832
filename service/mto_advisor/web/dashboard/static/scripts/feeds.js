// How each source of events is doing.

import { h } from "./dom.js";
import { ago, inPortuguese, number, t, when } from "./format.js";
import { link, table } from "./parts.js";
import { total } from "./rows.js";
import { inSight, nowS, runningTrains, sightName, state } from "./store.js";

const MOST_TRAINS = 20;

// Restrictions and decisions come only when something happens, so their silence means nothing.
function silentAfterS({ type }) {
  if (type === "position") return runningTrains().some(inSight) ? state.railway.train_stale_s : Infinity;
  return type === "port_saturation" ? state.railway.port_stale_s : Infinity;
}

export function feedState(feed) {
  const silent =
    feed.heard_s === null ? silentAfterS(feed) < Infinity : nowS() - feed.heard_s > silentAfterS(feed);
  if (silent) return "feed_silent";
  if (feed.rejected + feed.unplaced > 0) return "feed_rejecting";
  return feed.heard_s === null ? "feed_unheard" : "feed_well";
}

export const isTroubled = (feed) => ["feed_silent", "feed_rejecting"].includes(feedState(feed));
export const feedName = ({ name, type }) => name ?? t(`events_${type}`);

export function feedList() {
  const headings = [h("span", t("sources_of", sightName())), "state", "last_event.number", "rejected.number"];
  return h("div.scroll", table(headings, state.view.feeds.map(feedRow)), setAside());
}

function feedRow(feed) {
  const troubled = isTroubled(feed);
  // The service words its causes for those who mend a feed, in English only.
  const cause =
    feed.last_cause &&
    h(
      "details",
      { open: !inPortuguese() },
      h("summary", t("last_cause")),
      h("span", { lang: "en" }, feed.last_cause),
    );
  return h(
    "tr",
    { key: JSON.stringify([feed.name, feed.type]) },
    h(
      "th",
      { scope: "row" },
      h("span.name", feedName(feed)),
      feed.name && feed.type && h("small", t(`events_${feed.type}`)),
    ),
    h(
      "td.prose",
      h(
        "span",
        { class: troubled ? "trouble" : feed.heard_s !== null && "well" },
        `${troubled ? "⚠" : "●"} ${t(feedState(feed))}`,
      ),
      cause,
    ),
    h("td.number", feed.heard_s === null ? "–" : ago(feed.heard_s)),
    h(
      "td.number",
      state.view.has_whole_record ? number(feed.rejected) : "…",
      feed.unplaced > 0 && h("small", t("unplaced", number(feed.unplaced))),
    ),
  );
}

/** For each train with fixes that were set aside on these corridors: {train_id, count, last_s}. */
export function setAsideFixes(corridors) {
  const found = corridors.flatMap((id) => state.view.corridors.get(id)?.set_aside ?? []);
  return [...Map.groupBy(found, ({ train_id }) => train_id)].map(([train_id, own]) => ({
    train_id,
    count: total(own, "count"),
    last_s: Math.max(...own.map(({ last_s }) => last_s)),
  }));
}

function setAside() {
  const trains = setAsideFixes(state.in_sight).sort((a, b) => b.last_s - a.last_s);
  const rows = trains
    .slice(0, MOST_TRAINS)
    .map(({ train_id: id, count, last_s }) =>
      h(
        "tr",
        { key: id },
        h("th", { scope: "row" }, link("train", id)),
        h("td.number", number(count)),
        h("td.number", when(last_s)),
      ),
    );
  return [
    h("h3", { title: t("suspect_position_help") }, t("fixes_set_aside")),
    rows.length > 0 && table(["train", "fixes.number", "latest.number"], rows),
    trains.length > rows.length && h("small.more", t("shown_of", rows.length, trains.length)),
    !state.view.has_whole_past
      ? h("p.empty", t("still_reading_past"))
      : !rows.length && h("p.empty", t("none_set_aside")),
  ];
}
