// Views describe elements with h(), and render() makes the page match them with the fewest changes, so
// that focus, scroll and selection survive a refresh. Strings only ever become text nodes, never markup.

/** @typedef {Record<string, string | number | false | null | undefined>} Attributes */
/** @typedef {{tag: string, attributes: Attributes, children: Child[]}} View */
/** @typedef {View | string | false | null | undefined} Child */

/** @type {WeakMap<Node, {identity: string, attributes: Attributes}>} */
const rendered = new WeakMap();

/**
 * @param {string} tag
 * @param {Attributes} attributes `key` tells siblings apart, and `--name` sets a CSS variable.
 * @param {...Child} children
 * @returns {View}
 */
export const h = (tag, attributes = {}, ...children) => ({ tag, attributes, children });

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (element === null) throw new Error(`The page has no #${id}`);
  return element;
}

/**
 * @param {Element} parent
 * @param {...Child} children
 */
export function render(parent, ...children) {
  const selection = getSelection();
  const selectionEnds =
    selection && !selection.isCollapsed ? [selection.anchorNode, selection.focusNode] : [];
  renderChildren(parent, children, selectionEnds);
}

/**
 * @param {Element} parent
 * @param {Child[]} children
 * @param {(Node | null)[]} selectionEnds
 */
function renderChildren(parent, children, selectionEnds) {
  const leftOver = new Map([...parent.childNodes].map((node) => [rendered.get(node)?.identity, node]));
  const nodes = children.flatMap((child, position) => {
    if (!child) return [];
    const identity =
      typeof child === "string" ? `#${position}` : `${child.tag} ${child.attributes.key ?? `#${position}`}`;
    const node =
      leftOver.get(identity) ?? (typeof child === "string" ? new Text() : document.createElement(child.tag));
    leftOver.delete(identity);
    if (typeof child !== "string") {
      const element = /** @type {HTMLElement} */ (node);
      setAttributes(element, child.attributes);
      renderChildren(element, child.children, selectionEnds);
    } else if (node.nodeValue !== child && !selectionEnds.includes(node)) {
      node.nodeValue = child;
    }
    rendered.set(node, { identity, attributes: typeof child === "string" ? {} : child.attributes });
    return [node];
  });
  for (const node of leftOver.values()) node.remove();
  arrange(parent, nodes, selectionEnds);
}

/**
 * @param {HTMLElement} element
 * @param {Attributes} attributes
 */
function setAttributes(element, attributes) {
  const before = rendered.get(element)?.attributes ?? {};
  for (const name of Object.keys({ ...before, ...attributes })) {
    const value = attributes[name];
    if (name === "key" || value === before[name]) continue;
    const absent = value === false || value === null || value === undefined;
    if (name.startsWith("--")) element.style.setProperty(name, absent ? null : String(value));
    else if (absent) element.removeAttribute(name);
    else element.setAttribute(name, String(value));
  }
}

/**
 * Puts the nodes in order. Moving a node drops its focus and selection, so a node that has either stays in
 * place, and its siblings move.
 * @param {Element} parent
 * @param {ChildNode[]} nodes
 * @param {(Node | null)[]} selectionEnds
 */
function arrange(parent, nodes, selectionEnds) {
  if (nodes.every((node, position) => parent.childNodes[position] === node)) return;
  const present = nodes.filter((node) => node.parentNode === parent);
  if (present.length === 0) {
    parent.append(...nodes);
    return;
  }
  const inUse = [...selectionEnds, document.activeElement].map((used) =>
    present.find((node) => node.contains(used)),
  );
  const pivot = nodes.indexOf(inUse.find(Boolean) ?? present[present.length >> 1]);
  for (let i = pivot - 1; i >= 0; --i) {
    if (nodes[i + 1].previousSibling !== nodes[i]) nodes[i + 1].before(nodes[i]);
  }
  for (let i = pivot + 1; i < nodes.length; ++i) {
    if (nodes[i - 1].nextSibling !== nodes[i]) nodes[i - 1].after(nodes[i]);
  }
}
