// The top of the screen: the corridor, the day's saving, the clock and the state of the connection.

import { alertChoice } from "./alerts.js";
import { h } from "./dom.js";
import { clock, date, number, t, withUnit } from "./format.js";
import { advising, goTo, inAddress, inSight, isOutOfDate, keep, mayWrite, nowS, state } from "./store.js";

const LANGUAGES = [
  ["en", "EN", "English"],
  ["pt-BR", "PT", "Português"],
];
const LINK_SIGNS = { live: "●", connecting: "○", starting: "○", locked: "○", out_of_date: "○", lost: "✕" };

export function header(shown) {
  const link = state.link === "live" && (!shown || isOutOfDate()) ? "out_of_date" : state.link;
  return h(
    "header.top",
    h("h1", t("title")),
    state.railway && corridorChoice(),
    state.railway?.illustrative && h("span.flag.plain", { title: t("illustrative_help") }, t("illustrative")),
    shown && advising() && savingToday(),
    h("span.spacer"),
    shown && [dispatcher(), advising() && alertChoice(), pageButton()],
    h("div.switch", { role: "group", "aria-label": t("language") }, LANGUAGES.map(languageButton)),
    shown && h("div.clock", h("strong", clock(nowS())), h("small", date(nowS()))),
    h("span.link-state", { class: link, role: "status" }, `${LINK_SIGNS[link]} ${t(link)}`),
  );
}

function corridorChoice() {
  const choices = state.railway.networks.flatMap(({ id: network, corridors }) => {
    const ids = corridors.map(({ id }) => id);
    const each = ids.map((id) => ({
      ids: [id],
      value: id,
      text: id,
      address: { corridor: id, network: null },
    }));
    const whole = {
      ids,
      value: `${network}/`,
      text: t("whole_network", network),
      address: { corridor: null, network },
    };
    return ids.length > 1 ? [whole, ...each] : each;
  });
  if (choices.length === 1) return h("strong.corridor", state.network.id);
  const onchange = ({ target }) => goTo(choices[target.selectedIndex].address);
  const options = choices.map(({ ids, value, text }) =>
    h("option", { value, ".selected": String(ids) === String(state.in_sight) }, text),
  );
  return h("select.corridor", { "aria-label": t("corridor"), onchange }, options);
}

export function saving() {
  const { price_per_l, currency, co2_kg_per_l } = state.railway.diesel;
  const litres = [...state.view.sections.values()]
    .filter(inSight)
    .reduce((sum, advice) => sum + advice.saving_today_l, 0);
  const figures = [
    withUnit(litres, "L"),
    `${currency}\u00a0${number(litres * price_per_l)}`,
    withUnit((litres * co2_kg_per_l) / 1000, "t\u00a0CO₂", 1),
  ];
  return figures.join(" · ");
}

function savingToday() {
  const { price_per_l, currency, co2_kg_per_l } = state.railway.diesel;
  const title = t("saving_help", currency, number(price_per_l, 2), number(co2_kg_per_l, 2));
  return h(
    "div.saving",
    { id: "saving", title, class: isOutOfDate() && "stale" },
    h("small", t("saving")),
    h("strong", saving()),
  );
}

function pageButton() {
  const away = inAddress("page") === "handover";
  return h(
    "button",
    { type: "button", onclick: () => goTo({ page: away ? null : "handover" }) },
    t(away ? "back_to_live" : "handover"),
  );
}

function dispatcher() {
  const { user, write_refusal } = state.railway;
  if (!mayWrite())
    return h(
      "span.flag",
      { title: t(`fault_${write_refusal}`) },
      [user, t("read_only")].filter(Boolean).join(" · "),
    );
  if (user !== null) return h("span.name", { id: "user", title: user }, user);
  const oninput = ({ target }) => keep("dispatcher", target.value);
  const name = t("dispatcher");
  return h("input", {
    id: "dispatcher",
    "aria-label": name,
    placeholder: name,
    maxlength: 128,
    ".value": state.dispatcher,
    oninput,
  });
}

function languageButton([code, text, name]) {
  const chosen = String(state.language === code);
  const onclick = () => keep("language", code);
  return h("button", { type: "button", lang: code, title: name, "aria-pressed": chosen, onclick }, text);
}
