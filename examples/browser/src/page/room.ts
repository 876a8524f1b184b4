// Who is here, and what they have said.
import type { Message, Person } from '../mosaic.js'
import { make, part, setText, tinted } from './dom.js'

export const HEARTBEAT_MS = 5000

/** Only the order of commands is agreed on. Who is still here, each window judges by its own clock. */
export const isHere = ({ seenAt }: Person): boolean => Math.abs(Date.now() - seenAt) < 3 * HEARTBEAT_MS

export function showPeople(people: Person[], self: string): void {
  const rows = people
    .toSorted((a, b) => b.painted - a.painted || a.id.localeCompare(b.id))
    .map(({ id, name, painted }) => {
      const tiles = make('span', 'note', `${id === self ? 'you · ' : ''}${painted} ${painted === 1 ? 'tile' : 'tiles'}`)
      return tinted(id, make('li', 'person', make('bdi', 'name', name), tiles))
    })
  part('people').replaceChildren(...rows)
  setText(part('count'), String(people.length))
}

let lastShown = ''

export function showMessages(messages: Message[]): void {
  const now = JSON.stringify(messages)
  if (now === lastShown) return
  lastShown = now
  const rows = messages.map(({ id, name, text, height }) => {
    const stamp = Object.assign(make('span', 'note', `#${height}`), { title: `Certified at height ${height}` })
    return tinted(id, make('li', 'message', make('bdi', 'name', name), stamp, make('bdi', 'text', text)))
  })
  const list = part('messages')
  list.replaceChildren(...rows)
  list.scrollTop = list.scrollHeight
}
