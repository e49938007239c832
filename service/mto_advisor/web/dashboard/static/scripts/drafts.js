// What is typed into a form is kept outside it, so it outlasts the form, the page and the service.

import { h } from "./dom.js";
import { sharedMap } from "./storage.js";
import { redraw } from "./store.js";

const KEEP_MS = 12 * 3600_000;
const drafts = sharedMap("draft", redraw);
for (const [form, { at_ms }] of drafts.entries()) if (Date.now() - at_ms > KEEP_MS) drafts.set(form, null);

export const typed = (form) => drafts.get(form)?.fields ?? {};
export const discard = (form) => drafts.set(form, null);
export const type = (form, fields) =>
  drafts.set(form, { fields: { ...typed(form), ...fields }, at_ms: Date.now() });

/** The names of the forms that hold something, the latest first. */
export const unfinished = () =>
  drafts
    .entries()
    .sort(([, a], [, b]) => b.at_ms - a.at_ms)
    .map(([form]) => form);

const keeping = (form, name) => ({ name, oninput: ({ target }) => type(form, { [name]: target.value }) });

export const input = (form, name, usual, props) =>
  h("input", { ...props, ...keeping(form, name), ".value": String(typed(form)[name] ?? usual) });

/** `options` are [value, text] pairs. */
export function choice(form, name, options, usual, props) {
  const chosen = String(typed(form)[name] ?? usual);
  return h(
    "select",
    { required: true, ...props, ...keeping(form, name) },
    options.map(([value, text]) => h("option", { value, ".selected": String(value) === chosen }, text)),
  );
}
