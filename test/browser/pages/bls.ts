import { keyGeneration, loadBls, loadBlsSync } from '@dare-consensus/crypto'

type Case = [key: number[], message: number[], signature: number[]]
type Shares = [member: number, share: number[]][]

const bytes = (list: number[]) => Uint8Array.from(list)

/** The first call must be for plain JavaScript, which serves only until WebAssembly has loaded. */
export async function verdicts(backend: 'plain' | 'wasm', cases: Case[]) {
  const bls = backend === 'plain' ? loadBlsSync() : await loadBls()
  return cases.map(([key, message, signature]) => bls.verify(bytes(key), bytes(message), bytes(signature)))
}

export async function combine(
  keys: { groupKey: number[]; publicShares: number[][] },
  message: number[],
  quorums: Shares[]
) {
  const group = (await loadBls()).group({
    groupKey: bytes(keys.groupKey),
    publicShares: keys.publicShares.map(bytes),
    threshold: 3
  })
  return quorums.map((shares) => {
    const outcome = group.combine(bytes(message), new Map(shares.map(([member, share]) => [member, bytes(share)])))
    return 'signature' in outcome ? [...outcome.signature] : outcome
  })
}

export async function commitment(seed: number[]) {
  const init = { ceremony: new Uint8Array(32), members: 2, threshold: 2, self: 0, seed: Uint8Array.from(seed) }
  return [...(await keyGeneration(init)).dealingFor(1).commitment]
}
