export function byId<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind {
  const found = document.getElementById(id)
  if (found instanceof kind) return found
  throw new Error(`The page has no #${id}`)
}

export const part = (id: string): HTMLElement => byId(id, HTMLElement)

/** Strings become text nodes. Nothing in this page is ever parsed as HTML. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), { className })
  element.append(...children)
  return element
}

/** Gives an element the colour of a person, which is the same in every window. */
export function tinted<Kind extends HTMLElement>(id: string, element: Kind): Kind {
  const hue = Array.from(id).reduce((sum, letter) => (31 * sum + letter.charCodeAt(0)) % 359, 0)
  element.style.setProperty('--hue', String(hue))
  return element
}

/** Leaves a line alone if it has not changed, so that a screen reader does not repeat it. */
export function setText(element: HTMLElement, text: string): void {
  if (element.textContent !== text) element.textContent = text
}

/** A limit on length can cut an emoji in half, and half of one is not plain data. */
export const typedIn = ({ value }: HTMLInputElement): string => value.replace(/\p{Surrogate}/gu, '').trim()
