// What members send each other: JSON, with bytes in hex. The version is in the protocol id.
import * as z from 'zod'

export const PROTOCOL = '/dare-consensus/ceremony/1.0.0'

/** Twice the longest honest message, a confirmation among 256 members. */
export const MAX_MESSAGE_BYTES = 128 * 2 ** 10

export const toHex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex')
export const fromHex = (text: string): Uint8Array => Buffer.from(text, 'hex')

const hex = (least: number, most = least): z.ZodString =>
  z
    .string()
    .min(2 * least)
    .max(2 * most)
    .regex(/^(?:[0-9a-f]{2})*$/)

/** Safe to print: a peer cannot put control characters on an operator's terminal. */
const word = z.string().regex(/^[\w.+-]{1,128}$/)
const member = z.int().min(0).max(255)

const terms = z.strictObject({
  members: z.array(word).max(256),
  settings: z.array(z.tuple([word, word])).max(32)
})

/** A dealer's signature on the hash of its commitment. */
const seal = z.strictObject({ digest: hex(32), signature: hex(64) })

/** Any dealing that parses is short enough to be passed on as evidence. */
const dealing = z.strictObject({
  commitment: hex(0, 16 * 2 ** 10),
  commitmentSignature: hex(64),
  share: hex(0, 64),
  shareSignature: hex(64)
})

/** Why a member stopped. The first two can be checked by anyone. */
const charge = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('bad-dealing'), accused: member, recipient: member, dealing }),
  z.strictObject({ kind: z.literal('two-commitments'), accused: member, seals: z.tuple([seal, seal]) }),
  z.strictObject({ kind: z.literal('terms'), accused: member, terms }),
  z.strictObject({ kind: z.enum(['malformed', 'forged', 'transcript', 'slander', 'stopped']), accused: member })
])

const ceremony = hex(32)

const message = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('terms'), terms }),
  z.strictObject({ type: z.literal('deal'), ceremony, dealing }),
  z.strictObject({ type: z.literal('confirm'), ceremony, transcript: hex(32), seals: z.array(seal).max(256) }),
  z.strictObject({ type: z.literal('waiting'), ceremony, dealers: z.array(member).max(256) }),
  z.strictObject({ type: z.literal('done'), ceremony }),
  z.strictObject({ type: z.literal('stop'), ceremony, charge }),
  /** Answers `done` or `stop`, so that their sender knows when it may leave. */
  z.strictObject({ type: z.literal('bye') })
])

export type Terms = z.infer<typeof terms>
export type Seal = z.infer<typeof seal>
export type SignedDealing = z.infer<typeof dealing>
export type Charge = z.infer<typeof charge>
export type Message = z.infer<typeof message>

export const encode = (value: Message): Uint8Array => Buffer.from(JSON.stringify(value))

/** Undefined for anything but a well-formed message. */
export function decode(bytes: Uint8Array): Message | undefined {
  try {
    return message.parse(JSON.parse(new TextDecoder().decode(bytes)))
  } catch {
    return undefined
  }
}
