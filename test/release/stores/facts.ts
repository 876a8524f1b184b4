// Says in words where a store of 0.1.0 stands. It reads that release's records itself, since the packages' own way of
// reading them is what the fixtures are there to test.
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'

export type Records = Map<string, Uint8Array>

/** A protobuf message of varints and nested bytes, which is all that these records hold. */
class Fields {
  readonly #values = new Map<number, (number | Uint8Array)[]>()

  constructor(bytes: Uint8Array) {
    let offset = 0
    const varint = () => {
      let value = 0
      for (let scale = 1; ; scale *= 128) {
        const byte = bytes[offset++]
        value += (byte % 128) * scale
        if (!(byte >= 128)) return value
      }
    }
    while (offset < bytes.length) {
      const [tag, number] = [varint(), varint()]
      const value = tag % 8 === 0 ? number : bytes.subarray(offset, (offset += number))
      this.#values.set(tag >> 3, [...(this.#values.get(tag >> 3) ?? []), value])
    }
  }

  number(field: number) {
    return (this.#values.get(field)?.[0] ?? 0) as number
  }

  bytes(field: number) {
    return this.#values.get(field)?.[0] as Uint8Array
  }

  all(field: number) {
    return (this.#values.get(field) ?? []).map((bytes) => new Fields(bytes as Uint8Array))
  }
}

const isNothing = (header: Fields) => header.number(3) === 1
const about = (header: Fields) => (isNothing(header) ? ' nothing' : '')

function heightFacts(state: Fields) {
  const [view, dispersalView] = [state.number(7), state.all(4)[0]?.number(1) ?? 0]
  const qc = (word: string) => (each: Fields) => `${word}${about(each.all(2)[0])} in view ${each.number(1)}`
  return [
    ...state.all(1).map(() => 'offered'),
    ...(state.all(2).every(isNothing) ? [] : ['acknowledged']),
    ...(dispersalView > 0 && view === 0 ? [`in dispersal view ${dispersalView}`] : []),
    ...(view > 1 ? [`in view ${view}`] : []),
    ...state.all(8).map((proposal) => `proposed${about(proposal.all(2)[0])}`),
    ...state.all(9).map((header) => `voted${about(header)}`),
    ...state.all(10).map(qc('prepared')),
    ...state.all(11).map(qc('locked')),
    ...state.all(12).map(qc('decided'))
  ].join(', ')
}

/** Such as "delivered 2; height 3: acknowledged, voted". A vote or a QC is for a value, unless it says "nothing". */
export function factsOf(records: Records) {
  const fields = (key: string) => (records.has(key) ? [new Fields(records.get(key)!)] : [])
  const number = (key: string) => (records.has(key) ? [Buffer.from(records.get(key)!).toString()] : [])
  const inFlight = [...records.keys()].filter((key) => key.startsWith('state/')).sort()
  return [
    ...fields('head').map((head) => `delivered ${head.number(2)}`),
    ...fields('head').flatMap((head) => head.all(4).map((offender) => `benched ${offender.number(1)}`)),
    ...number('followed').map((height) => `followed ${height}`),
    ...number('first').map((height) => `pruned below ${height}`),
    ...fields('recovery').map((each) => (each.number(2) > 0 ? `recovering until ${each.number(2)}` : 'recovering')),
    ...inFlight.map((key) => `height ${Number(key.slice('state/'.length))}: ${heightFacts(fields(key)[0])}`)
  ].join('; ')
}

/** What the member has proposed at a height, as the leader of the view that it is in. */
export function proposalIn(records: Records, height: number) {
  const state = new Fields(records.get(`state/${String(height).padStart(16, '0')}`)!)
  const [header] = state.all(8)[0].all(2)
  const [proposer, opened, empty, length] = [1, 2, 3, 4].map((field) => header.number(field))
  return {
    view: state.number(7),
    header: { proposer, opened: opened === 1, empty: empty === 1, length, hash: header.bytes(5) }
  }
}

/** Each record without its checksum and type. One that lives in a file has only its name here. */
export async function recordsIn(store: string): Promise<Records> {
  const database = new ClassicLevel<string, Uint8Array>(join(store, 'db'), { valueEncoding: 'view' })
  try {
    return new Map((await database.iterator().all()).map(([key, record]) => [key, record.subarray(5)]))
  } finally {
    await database.close()
  }
}
