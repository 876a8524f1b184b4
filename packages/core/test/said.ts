// Messages that many tests put in the mouths of a lone member's peers.
import type { Header } from '../src/index.js'
import { SMALL_VALUE_BYTES } from '../src/internal.js'
import { certify, headerOf, nothingFrom, quorumSignature, share, text } from './stand-ins.js'

/** The shortest value that needs a transfer. */
export const large = (words: string) => words.padEnd(SMALL_VALUE_BYTES + 1, ` ${words}`)

/** An opener's PREPARE of its own small value. */
export const opens = (payload: Uint8Array, opener = 0) =>
  ({ kind: 'prepare-value', header: headerOf(payload, opener), payload }) as const

export const opensWithNothing = (opener = 0) =>
  ({ kind: 'prepare-value', header: nothingFrom(opener, true), payload: text('') }) as const

export const prepareShare = (signer: number, header: Header) =>
  ({ kind: 'prepare-share', header, signature: share(signer, { kind: 'prepare', view: 1, header }) }) as const

export const commitShare = (signer: number, header: Header) =>
  ({ kind: 'commit-vote', view: 1, signature: share(signer, { kind: 'commit', view: 1, header }) }) as const

/** View 1 of Disperser ends the opening. */
export const enterView = (view: number, height = 1) =>
  ({ kind: 'enter-view', height, view, signature: quorumSignature({ kind: 'view', view: view - 1 }, height) }) as const

export const confirm = (header: Header) => ({ kind: 'confirm', certificate: certify('dispersal', 0, header) }) as const
