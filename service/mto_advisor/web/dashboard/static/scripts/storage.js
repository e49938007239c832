// What the browser keeps for this page. It may forbid storage: all then lasts until the page is closed.

export function stored(area, name) {
  try {
    return window[area].getItem(`mto-${name}`);
  } catch {
    return null;
  }
}

/** A text of null removes it. */
export function store(area, name, text) {
  try {
    if (text === null) window[area].removeItem(`mto-${name}`);
    else window[area].setItem(`mto-${name}`, text);
  } catch {
    // See above.
  }
}

/** A map that outlasts a reload, and that all the page's tabs share. Each entry is stored by itself. */
export function sharedMap(name, onChange) {
  const prefix = `${name}-v1${location.pathname}`;
  const entries = new Map();
  function read(key) {
    if (!key?.startsWith(`mto-${prefix}`)) return;
    const id = key.slice(`mto-${prefix}`.length);
    const value = JSON.parse(stored("localStorage", prefix + id));
    if (value === null) entries.delete(id);
    else entries.set(id, value);
  }
  try {
    Object.keys(localStorage).forEach(read);
  } catch {
    // See above.
  }
  addEventListener("storage", ({ key }) => (read(key), onChange()));
  return {
    get: (id) => entries.get(id),
    entries: () => [...entries],
    set(id, value) {
      if (value === null) entries.delete(id);
      else entries.set(id, value);
      store("localStorage", prefix + id, value && JSON.stringify(value));
      onChange();
    },
  };
}
