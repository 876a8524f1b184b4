// The whole application. The members and every window run this same file, on the same commands, in the same order.
import type { CommandContext, ReadonlyState, State } from '@dare-consensus/machine'

export const COLUMNS = 32
export const ROWS = 20
export const MAX_NAME = 24
export const MAX_TEXT = 200

export const COLOURS = [
  ['Night', '#232347'],
  ['Indigo', '#40387a'],
  ['Plum', '#7d4290'],
  ['Rose', '#d9588a'],
  ['Coral', '#f9845f'],
  ['Amber', '#fdb750'],
  ['Cream', '#fff1cf'],
  ['Lime', '#9fd667'],
  ['Pine', '#2f9272'],
  ['Sky', '#62c3ea'],
  ['Sea', '#2f6fb5'],
  ['Deep', '#21457f']
] as const

const MAX_PEOPLE = 32
const MAX_MESSAGES = 40

export interface Person {
  id: string
  name: string
  /** By that window's clock, since a machine has none. */
  seenAt: number
  painted: number
  lastTile: number | null
}

export interface Message {
  id: string
  name: string
  text: string
  height: number
}

export interface View {
  /** An index into `COLOURS` for each tile, row by row. */
  tiles: Uint8Array
  /** Whoever was heard from last comes last. */
  people: Person[]
  messages: Message[]
}

export type Command = { name: string; at: number; paint?: [tile: number, colour: number][]; say?: string }

/** Whole numbers only: `Math.sin` and its like may differ between a browser and a member. */
function sunset(_: number, tile: number): number {
  const [x, y] = [tile % COLUMNS, Math.floor(tile / COLUMNS)]
  if (y >= 13) return Math.abs(x - 20) < 11 - Math.floor(y / 2) && (x + 2 * y) % 4 > 0 && y % 2 ? 5 : y < 16 ? 10 : 11
  if (y >= 7 + Math.abs(x - 4) || y >= 10 + Math.abs(x - 9)) return 0
  const fromSun = (x - 20) * (x - 20) + (y - 12) * (y - 12)
  if (fromSun <= 20) return fromSun <= 10 ? 6 : 5
  if (y < 4 && (7 * x + 11 * y) % 29 === 3) return 6
  return Math.min(4, Math.floor((2 * y + ((x + y) % 2)) / 5))
}

const isBelow = (limit: number, value: unknown): value is number =>
  typeof value === 'number' && Number.isInteger(value) && value >= 0 && value < limit

function checkText(what: string, limit: number, text: unknown): string {
  if (typeof text === 'string' && text !== '' && text.length <= limit) return text
  throw new Error(`${what} has 1 to ${limit} characters`)
}

function checkStrokes(strokes: unknown): [number, number][] {
  const isStroke = (each: unknown): each is [number, number] =>
    Array.isArray(each) && isBelow(COLUMNS * ROWS, each[0]) && isBelow(COLOURS.length, each[1])
  if (Array.isArray(strokes) && strokes.length <= COLUMNS * ROWS && strokes.every(isStroke)) return strokes
  throw new Error('paint takes a list of [tile, colour]')
}

async function query(state: ReadonlyState<View>): Promise<View> {
  const view = await state.get('view')
  return view ?? { tiles: new Uint8Array(COLUMNS * ROWS).map(sunset), people: [], messages: [] }
}

/** Anyone may send anything, so every field is checked. Every command also says that its sender is here. */
async function apply(state: State<View>, command: Command, { caller: id, height }: CommandContext): Promise<void> {
  const { name: givenName, at, paint = [], say } = Object(command) as Record<string, unknown>
  const name = checkText('A name', MAX_NAME, givenName)
  if (!isBelow(2 ** 53, at)) throw new Error('at takes a time in milliseconds')
  const { tiles, people, messages } = await query(state)

  const person = { id, painted: 0, lastTile: null, ...people.find((each) => each.id === id), name, seenAt: at }
  for (const [tile, colour] of checkStrokes(paint)) {
    if (tiles[tile] !== colour) person.painted++
    tiles[tile] = colour
    person.lastTile = tile
  }
  if (say !== undefined) messages.push({ id, name, text: checkText('A message', MAX_TEXT, say), height })

  const others = people.filter((each) => each.id !== id)
  state.put('view', { tiles, people: [...others, person].slice(-MAX_PEOPLE), messages: messages.slice(-MAX_MESSAGES) })
}

export default { name: 'mosaic', apply, query }
