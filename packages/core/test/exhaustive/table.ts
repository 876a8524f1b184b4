// Runs one member through every state that it can reach, and boils the result down to what the others can tell of it:
// which statements it can sign next, given which QCs. Each stage keeps every sequence of signatures that the member has.
import { keyOf, type Member } from './member.js'
import { Catalogue } from './memory.js'
import { within } from './signatures.js'

export interface Move {
  needs: number
  signs: number
  to: number
}

/** The moves from each row. A member starts in row 0. */
export type Table = Move[][]

const moveKey = ({ needs, signs, to }: Move) => `${needs} ${signs} ${to}`

/** One row for each store. It has the steps of every memory that occurs with that store, which can only add runs. */
export function explore(member: Member): { table: Table; states: number } {
  const states = new Catalogue<Member['first']>()
  const rows: Catalogue<Move>[] = []
  states.idOf(keyOf(member.first), member.first)
  for (const state of states.items) {
    const row = (rows[state.store] ??= new Catalogue())
    for (const { needs, signs, to } of member.steps(state)) {
      states.idOf(keyOf(to), to)
      const move = { needs, signs, to: to.store }
      if (signs !== 0 || to.store !== state.store) row.idOf(moveKey(move), move)
    }
  }
  return { table: rows.map(({ items }) => items), states: states.items.length }
}

export const reduce = (table: Table): Table => mergeAlike(withoutSilence(withoutRepeats(table)))

/** Drops from each move what the member has signed already, by whichever way it came there. */
function withoutRepeats(table: Table): Table {
  const surely = table.map((_, row): number => (row === 0 ? 0 : ~0))
  for (let changed = true; changed;) {
    changed = false
    table.forEach((moves, row) => {
      for (const { signs, to } of moves) {
        changed ||= !within(surely[to], surely[row] | signs)
        surely[to] &= surely[row] | signs
      }
    })
  }
  return table.map((moves, row) => moves.map((move) => ({ ...move, signs: move.signs & ~surely[row] })))
}

/** Nobody sees a move that signs nothing, and a QC never ceases to exist. So such a move can wait for the next that signs. */
function withoutSilence(table: Table): Table {
  return table.map((_, row) => {
    const silent = new Catalogue<Move>()
    const signing = new Catalogue<Move>()
    silent.idOf('', { needs: 0, signs: 0, to: row })
    for (const before of silent.items) {
      for (const { needs, signs, to } of table[before.to]) {
        const move = { needs: needs | before.needs, signs, to }
        ;(signs === 0 ? silent : signing).idOf(moveKey(move), move)
      }
    }
    return signing.items
  })
}

/** Merges the rows that have the same future: they begin as one group, which is split until no group needs it. */
function mergeAlike(table: Table): Table {
  let groupOf = table.map(() => 0)
  for (let count = 1; ;) {
    const groups = new Catalogue<Move[]>()
    const next = table.map((moves, row) => {
      const merged = cheapest(moves.map((move) => ({ ...move, to: groupOf[move.to] })))
      return groups.idOf(`${groupOf[row]}: ${merged.map(moveKey).sort()}`, merged)
    })
    if (groups.items.length === count) return groups.items
    count = groups.items.length
    groupOf = next
  }
}

/** Drops each move that another can stand for, with the same result and no more QCs. */
function cheapest(moves: Move[]): Move[] {
  const kept = new Map<string, Move[]>()
  for (const move of moves.sort((a, b) => a.needs - b.needs)) {
    const alike = kept.get(`${move.signs} ${move.to}`) ?? []
    if (!alike.some(({ needs }) => within(needs, move.needs))) kept.set(`${move.signs} ${move.to}`, [...alike, move])
  }
  return [...kept.values()].flat()
}
