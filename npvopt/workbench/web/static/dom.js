// Elements are built from nodes and never from markup, so a user's names stay text.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  fill(node, ...children);
  return node;
}

/** Give a node these children. Lists are flattened, and what is false or missing is left out. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child !== false && child != null));
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Class names, of which those that are false are left out. */
export const classes = (...names) => names.filter(Boolean).join(" ");

export const percent = (share) => `${(100 * share).toFixed(3)}%`;

export const several = (count, noun, plural = `${noun}s`) =>
  `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;

/** The options of a select, from [value, text] pairs. */
export function options(pairs, chosen) {
  return pairs.map(([value, text]) => html("option", { value, selected: value === chosen }, text));
}
