import { MAX_NAME, MAX_TEXT, type Person } from '../mosaic.js'
import { Board } from './board.js'
import { byId, part, typedIn } from './dom.js'
import { ownName, ownSeed, setOwnName } from './identity.js'
import { startReplica } from './replica.js'
import { HEARTBEAT_MS, isHere, showMessages, showPeople } from './room.js'
import { Sender } from './sender.js'
import { Trust } from './trust.js'

function onError(error: unknown): void {
  part('error').textContent = error instanceof Error ? error.message : String(error)
}

function wireForms(sender: Sender): void {
  const name = Object.assign(byId('name', HTMLInputElement), { value: ownName(), maxLength: MAX_NAME })
  name.onchange = () => {
    setOwnName((name.value = typedIn(name) || ownName()))
    sender.send()
  }
  const text = Object.assign(byId('text', HTMLInputElement), { maxLength: MAX_TEXT })
  part('say').onsubmit = (event) => {
    event.preventDefault()
    if (typedIn(text) !== '') sender.say(typedIn(text))
    text.value = ''
  }
  part('error').onclick = () => (part('error').textContent = '')
}

async function main(): Promise<void> {
  const host = await startReplica(await ownSeed())
  const { mosaic } = host.services
  const self = host.peerId.toString()
  const board = new Board((tile, colour) => sender.paint(tile, colour))
  const sender = new Sender(mosaic, { onChange: () => board.showPending(sender.pending), onError })
  const trust = new Trust(host, onError)
  wireForms(sender)

  let people: Person[] = []
  function refresh(): void {
    const here = people.filter((person) => person.id === self || isHere(person))
    showPeople(here, self)
    board.showPainters(here.filter(({ id }) => id !== self))
    trust.refresh()
  }
  setInterval(refresh, 500)
  setInterval(() => sender.send(), HEARTBEAT_MS)
  document.onvisibilitychange = () => {
    sender.send()
  }
  sender.send()

  for await (const view of mosaic.watch()) {
    board.show(view.tiles)
    showMessages(view.messages)
    people = view.people
    refresh()
  }
}

main().catch(onError)
