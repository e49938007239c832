// The screen as a whole.

import { allowSound } from "./alerts.js";
import { banner, tokenForm, trialBanner } from "./banners.js";
import { connect, followAddress } from "./connection.js";
import { h, patch } from "./dom.js";
import { unfinished } from "./drafts.js";
import { t } from "./format.js";
import { handover } from "./handover.js";
import { header } from "./header.js";
import { noteLevels } from "./keying.js";
import { notices } from "./notices.js";
import { subjectOfForm } from "./overrides.js";
import { backFromDetail } from "./parts.js";
import { sectionNamed } from "./places.js";
import { differing, settingsRows } from "./rows.js";
import { settings } from "./settings.js";
import { drawWith, inAddress, inSight, isOutOfDate, redraw, sightName, state } from "./store.js";
import { strip } from "./strip.js";
import { columns } from "./tabs.js";

// An override that is half typed, or else the section that most needs attention. It then stays put.
function firstSelection(rows) {
  const exists = ({ kind, id, corridor }) =>
    kind === "train" ? state.view.trains.has(id) : sectionNamed(corridor, id);
  const { corridor = state.network.id, section = state.network.corridors[0].sections[0].id } = rows[0] ?? {};
  return (
    unfinished().map(subjectOfForm).filter(Boolean).find(exists) ?? { kind: "section", id: section, corridor }
  );
}

function liveScreen(rows) {
  const own = rows.filter(inSight);
  state.selected ??= firstSelection(own);
  return h(
    "main",
    { key: sightName(), class: isOutOfDate() && "cut-off" },
    strip(rows),
    columns(settings(own), rows),
  );
}

function draw() {
  const shown = state.link !== "locked" && state.view.heard_ms !== null;
  const rows = shown ? settingsRows() : [];
  const changes = differing(rows.filter(inSight)).length;
  noteLevels(rows);
  document.documentElement.lang = state.language;
  document.title = [
    state.link === "lost" ? `⚠ ${t("lost")} ·` : changes ? `(${changes})` : "",
    t("title"),
  ].join(" ");
  patch(document.getElementById("app"), [
    header(shown),
    banner(shown),
    shown && trialBanner(),
    state.link === "locked" && tokenForm(),
    shown && (inAddress("page") === "handover" ? handover(rows.filter(inSight)) : liveScreen(rows)),
    notices(),
  ]);
}

drawWith(draw);
connect();
addEventListener("hashchange", followAddress);
addEventListener("resize", redraw);
addEventListener("click", allowSound);
addEventListener("keydown", ({ key }) => (key === "Escape" ? backFromDetail() : allowSound()));
// While the stream is live it sets the pace. Without it the ages must still grow.
setInterval(() => state.link !== "live" && redraw(), 1000);
