import { keyGeneration, loadBls, loadBlsSync } from '@dare-consensus/crypto'

type Case = [key: number[], message: number[], signature: number[]]

/** The first call must be for plain JavaScript, which serves only until WebAssembly has loaded. */
export async function verdicts(backend: 'plain' | 'wasm', cases: Case[]) {
  const bls = backend === 'plain' ? loadBlsSync() : await loadBls()
  const bytes = (list: number[]) => Uint8Array.from(list)
  return cases.map(([key, message, signature]) => bls.verify(bytes(key), bytes(message), bytes(signature)))
}

export async function commitment(seed: number[]) {
  const init = { ceremony: new Uint8Array(32), members: 2, threshold: 2, self: 0, seed: Uint8Array.from(seed) }
  return [...(await keyGeneration(init)).dealingFor(1).commitment]
}
