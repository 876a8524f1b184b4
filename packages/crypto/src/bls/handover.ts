import type { FullBls } from './bls.js'

/**
 * Answers with `first` until `later` has loaded, and then with that. So do the signers and groups that it has already
 * made. If `later` never loads, `first` serves on.
 */
export function handOver(first: FullBls, later: Promise<FullBls>): FullBls {
  let current = first
  later.then(
    (loaded) => (current = loaded),
    () => undefined
  )

  /** Opens keys now, so that bad ones throw now, and again at their first use after the handover. */
  function opened<Keys, T>(keys: Keys, open: (bls: FullBls, keys: Keys) => T): () => T {
    let held = { by: current, result: open(current, keys) }
    // The caller may wipe or reuse its buffers.
    const copy = structuredClone(keys)
    return () => {
      if (held.by !== current) held = { by: current, result: open(current, copy) }
      return held.result
    }
  }

  return {
    get backend() {
      return current.backend
    },
    get resharing() {
      return current.resharing
    },
    deal: (options) => current.deal(options),
    verify: (publicKey, message, signature) => current.verify(publicKey, message, signature),
    signer(secretShare) {
      const signer = opened(secretShare, (bls, secret) => bls.signer(secret))
      return { publicShare: signer().publicShare, sign: (message) => signer().sign(message) }
    },
    group({ groupKey, publicShares, threshold, reshared }) {
      const group = opened({ groupKey, publicShares, threshold, reshared }, (bls, keys) => bls.group(keys))
      return {
        verify: (message, signature) => group().verify(message, signature),
        verifyShare: (member, message, share) => group().verifyShare(member, message, share),
        combine: (message, shares) => group().combine(message, shares)
      }
    }
  }
}
