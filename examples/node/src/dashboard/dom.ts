// Elements are built from nodes and strings, and a string always becomes text.
type Child = Node | string
type Attributes = Record<string, string | number>

function fill<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value))
  element.append(...children)
  return element
}

export const html = (tag: string, attributes: Attributes, ...children: Child[]): HTMLElement =>
  fill(document.createElement(tag), attributes, children)

export const svg = (tag: string, attributes: Attributes, ...children: Child[]): SVGElement =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children)

export const quiet = (text: string, tag = 'p'): HTMLElement => html(tag, { class: 'quiet' }, text)

export function byId(id: string): HTMLElement {
  const element = document.getElementById(id)
  if (element === null) throw new Error(`The page has no element ${id}`)
  return element
}

/** Replaces only the children that differ, so that a selection or a tooltip outlives an update. */
export function show(id: string, ...children: Child[]): void {
  const parent = byId(id)
  children.forEach((child, index) => {
    const node = typeof child === 'string' ? new Text(child) : child
    const old = parent.childNodes[index]
    if (old === undefined) parent.append(node)
    else if (!old.isEqualNode(node)) old.replaceWith(node)
  })
  while (parent.childNodes.length > children.length) parent.lastChild?.remove()
}
