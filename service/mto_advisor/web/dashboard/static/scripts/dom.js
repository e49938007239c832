// Panels return plain descriptions, and `patch` changes only what differs. So a live update keeps the focus
// and whatever is typed. Strings only ever become text nodes and attribute values, never markup.

const SVG = "http://www.w3.org/2000/svg";
const drawn = new WeakMap(); // DOM node -> the description that it shows

/** h("td.number.stale", {title: "…"}, "text", child, [more]). The properties may be left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const hasProps = rest[0]?.constructor === Object && !("children" in rest[0]);
  const { key, ...props } = hasProps ? rest.shift() : {};
  props.class = [...classes, ...[props.class].flat()].filter(Boolean).join(" ") || null;
  return { tag, key, props, children: rest.flat(Infinity) };
}

export function patch(parent, children) {
  const existing = new Map([...parent.childNodes].map((node) => [drawn.get(node)?.identity ?? node, node]));
  const wanted = [];
  // An absent child keeps its place in the count, so that its siblings keep their identity.
  children.forEach((child, place) => {
    if (child === null || child === undefined || child === false || child === "") return;
    const identity = JSON.stringify([child.tag, child.key ?? place]);
    const node = existing.get(identity) ?? create(parent, child);
    existing.delete(identity);
    update(node, child, identity);
    wanted.push(node);
  });
  existing.forEach((node) => node.remove());
  arrange(parent, wanted);
}

function create(parent, child) {
  if (!child.tag) return document.createTextNode("");
  const inSvg = child.tag === "svg" || parent.namespaceURI === SVG;
  return inSvg ? document.createElementNS(SVG, child.tag) : document.createElement(child.tag);
}

function update(node, child, identity) {
  const before = drawn.get(node)?.props ?? {};
  drawn.set(node, { identity, props: child.props });
  if (!child.tag) {
    if (node.data !== String(child)) node.data = child;
    return;
  }
  for (const name of Object.keys({ ...before, ...child.props })) {
    if (before[name] !== child.props[name]) assign(node, name, child.props[name]);
  }
  patch(node, child.children);
}

// A name that starts with a dot sets a property, unless that would only disturb what is being typed.
function assign(node, name, value) {
  if (name.startsWith("on")) node[name] = value;
  else if (name.startsWith(".")) node[name.slice(1)] === value || (node[name.slice(1)] = value);
  else if (name === "style") Object.assign(node.style, value);
  else if (value === null || value === undefined || value === false) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}

// Moving a node drops its focus, so the others are moved around the one that has it. They go in from first
// to last because a list of options chooses the first that it is given.
function arrange(parent, wanted) {
  let previous = null;
  for (const node of wanted) {
    const there = previous ? previous.nextSibling : parent.firstChild;
    if (node !== there && !node.contains(document.activeElement)) parent.insertBefore(node, there);
    previous = node;
  }
}

/** The words of a description. */
export const textOf = (child) => (child?.tag ? child.children.map(textOf).join(" ") : child || "");
