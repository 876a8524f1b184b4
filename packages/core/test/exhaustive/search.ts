// Tries every order of the moves of three correct members, breadth first, for one that ends in commit QCs for both values.
import { byQuorum, COMMITS, within } from './signatures.js'
import type { Table } from './table.js'

export interface Signing {
  member: number
  signs: number
}

export interface Found {
  states: number
  /** Every statement that had a QC in some run. */
  certified: number
  fork: Signing[] | undefined
}

interface Cluster {
  rows: number[]
  /** For each member, what it has signed that has no QC yet. */
  signed: number[]
  qcs: number
  /** The commit statements of the value that has a commit QC, if one has. */
  decided: number
  last?: Signing & { from: Cluster }
}

export function search(table: Table): Found {
  const maySign = ahead(table, 'signs')
  const mayNeed = ahead(table, 'needs')
  const seen = new Set<string>()
  let certified = 0
  let frontier: Cluster[] = [{ rows: [0, 0, 0], signed: [0, 0, 0], qcs: 0, decided: 0 }]
  while (frontier.length > 0) {
    const next: Cluster[] = []
    for (const from of frontier) {
      for (let member = 0; member < 3; member++) {
        for (const { needs, signs, to } of table[from.rows[member]]) {
          if (!within(needs, from.qcs)) continue
          const rows = from.rows.with(member, to)
          const signed = from.signed.with(member, from.signed[member] | signs)
          let qcs = from.qcs | byQuorum(signed[0], signed[1], signed[2])
          let { decided } = from
          for (const commits of COMMITS) if (qcs & commits) decided |= commits
          const last = { member, signs, from }
          certified |= qcs
          if (decided === (COMMITS[0] | COMMITS[1])) return { states: seen.size, certified, fork: history(last) }

          // Forgets the QCs that can matter no more, and the shares that can no longer complete one that does.
          const [a, b, c] = rows
          const matters = mayNeed[a] | mayNeed[b] | mayNeed[c] | ((COMMITS[0] | COMMITS[1]) & ~decided)
          const open = matters & ~qcs & byQuorum(signed[0] | maySign[a], signed[1] | maySign[b], signed[2] | maySign[c])
          qcs &= matters
          for (let each = 0; each < 3; each++) signed[each] &= open

          const cluster = { rows, signed, qcs, decided, last }
          if (seen.size < seen.add(keyOf(cluster)).size) next.push(cluster)
        }
      }
    }
    frontier = next
  }
  return { states: seen.size, certified, fork: undefined }
}

/** The members run the same code, so their order is left out. */
function keyOf({ rows, signed, qcs, decided }: Cluster): string {
  const [a, b, c] = rows.map((row, member) => row * 2 ** 32 + signed[member])
  const [low, high] = [Math.min(a, b, c), Math.max(a, b, c)]
  const middle = a + b + c - low - high
  // Each character takes the lowest 16 bits of its number.
  const [second, third] = [2 ** 16, 2 ** 32]
  // prettier-ignore
  return String.fromCharCode(
    low, low / second, low / third, middle, middle / second, middle / third, high, high / second, high / third,
    qcs, qcs / second, decided
  )
}

/** For each row, all that a member can still sign, or need, from there on. */
function ahead(table: Table, field: 'needs' | 'signs'): number[] {
  const sets = table.map(() => 0)
  for (let changed = true; changed;) {
    changed = false
    table.forEach((moves, row) => {
      const set = moves.reduce((all, move) => all | move[field] | sets[move.to], 0)
      changed ||= set !== sets[row]
      sets[row] = set
    })
  }
  return sets
}

function history(last: Cluster['last']): Signing[] {
  return last === undefined ? [] : [...history(last.from.last), { member: last.member, signs: last.signs }]
}
