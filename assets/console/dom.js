/** Control characters, and those that reorder text, are shown as escapes. */
export function printable(text) {
  return text.replace(
    /[^\P{Cc}\n\t]|[\p{Bidi_Control}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

const isShown = (child) => child !== undefined && child !== null && child !== false && child !== ''

function nodesOf(children) {
  return [children]
    .flat(Number.POSITIVE_INFINITY)
    .filter(isShown)
    .map((child) => (child instanceof Node ? child : document.createTextNode(printable(String(child)))))
}

function build(element, classes, children) {
  if (classes.length > 0) element.classList.add(...classes)
  const attributes = children[0]?.constructor === Object ? children.shift() : {}
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name.slice(2), value)
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : value)
  }
  element.append(...nodesOf(children))
  return element
}

/** `h('a.quiet', {href}, 'text')`. Strings only ever become text nodes. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split('.')
  return build(document.createElement(tag), classes, children)
}

export function svg(selector, ...children) {
  const [tag, ...classes] = selector.split('.')
  return build(document.createElementNS('http://www.w3.org/2000/svg', tag), classes, children)
}

function patch(node, wanted) {
  if (node.isEqualNode(wanted)) return
  if (node instanceof Text) {
    node.data = wanted.data
    return
  }
  for (const name of node.getAttributeNames()) if (!wanted.hasAttribute(name)) node.removeAttribute(name)
  for (const { name, value } of wanted.attributes) node.setAttribute(name, value)
  update(node, [...wanted.childNodes])
}

const keyOf = (node) => node?.dataset?.key

/**
 * Gives `parent` these children, keeping the nodes that it has, so that a refresh takes away neither focus
 * nor a selection. Kept nodes keep their listeners: listen on `parent` instead.
 */
export function update(parent, ...children) {
  const wanted = nodesOf(children)
  const keys = new Set(wanted.map(keyOf))
  for (const node of [...parent.childNodes]) if (keyOf(node) && !keys.has(keyOf(node))) node.remove()
  let node = parent.firstChild
  for (const next of wanted) {
    if (node?.nodeName === next.nodeName && keyOf(node) === keyOf(next)) {
      patch(node, next)
      node = node.nextSibling
    } else parent.insertBefore(next, node)
  }
  while (node?.nextSibling) node.nextSibling.remove()
  node?.remove()
}

/** The address of a page of the console. */
export function link(page, params = {}) {
  const query = String(new URLSearchParams(Object.entries(params).filter(([, value]) => value)))
  return query ? `#${page}?${query}` : `#${page}`
}
