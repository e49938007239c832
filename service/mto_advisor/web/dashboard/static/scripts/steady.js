// Lists hold still while they are in use. If rows moved under the pointer, one would get the click that was
// meant for another. The hold runs out, or a mouse left lying on the table would keep news out of sight.

const HOLD_MS = 8000;
const lists = new Map(); // name -> {until_ms, heights, drawn: key -> item}

function listNamed(name) {
  if (!lists.has(name)) lists.set(name, { until_ms: 0, drawn: new Map() });
  return lists.get(name);
}

/** The properties of the element that holds the list. */
export function holding(name) {
  function use({ currentTarget }) {
    const list = listNamed(name);
    list.until_ms = Date.now() + HOLD_MS;
    // A row that shrank would move those below it just the same.
    list.heights ??= [...currentTarget.querySelectorAll("tr")].map((row) => [
      row,
      row.getBoundingClientRect().height,
    ]);
    for (const [row, height] of list.heights) row.style.height = `${height}px`;
  }
  const onpointerleave = ({ pointerType }) => void (pointerType === "mouse" && release(name));
  return { onpointermove: use, onpointerdown: use, onkeydown: use, onpointerleave };
}

export const release = (name) => void (listNamed(name).until_ms = 0);
export const isHeld = (name) => Date.now() < listNamed(name).until_ms;

/**
 * The items to draw. While the list is held, new ones go last, and one that has left stays with `gone`.
 * Each has `first`: the item as it was when the hold began.
 */
export function steady(name, items, keyOf) {
  const list = listNamed(name);
  if (!isHeld(name)) {
    for (const [row] of list.heights ?? []) row.style.height = "";
    list.heights = null;
  }
  const present = new Map(items.map((item) => [keyOf(item), item]));
  const drawn = isHeld(name) ? list.drawn : new Map();
  for (const [key, item] of drawn) if (!present.has(key)) drawn.set(key, { ...item, gone: true });
  for (const [key, item] of present) drawn.set(key, { ...item, first: drawn.get(key)?.first ?? item });
  list.drawn = drawn;
  return [...drawn.values()];
}
