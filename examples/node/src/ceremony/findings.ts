// Reasons to stop, and whom each one may name. A member is called a cheat only for what we saw or can check.
import type { DealingFault, KeyGeneration } from '@dare-consensus/crypto'
import { CeremonyMismatchError, CeremonyStoppedError, CheatingMemberError } from './errors.js'
import type { Charge, Terms } from './messages.js'
import { type Notary, unsigned } from './notary.js'
import { differences } from './terms.js'

export interface Finding {
  basis: 'cheating' | 'mismatch' | 'hearsay'
  text: string
  /** What we tell the others. */
  charge: Charge
}

const FAULTS: Record<DealingFault, string> = {
  commitment: 'a malformed commitment',
  proof: 'a commitment without a valid proof of possession',
  share: 'a share that does not match its commitment'
}

const DEEDS = {
  malformed: 'sent a malformed message',
  forged: 'sent a signature that does not verify',
  transcript: 'confirmed a transcript that does not follow from the commitments',
  slander: 'made an accusation that its own evidence does not bear out',
  stopped: 'stopped the ceremony'
}

export class Judge {
  constructor(
    private readonly terms: Terms,
    private readonly notary: Notary,
    private readonly generation: KeyGeneration
  ) {}

  name(member: number): string {
    return `member ${member} (${this.terms.members[member] ?? 'not in the list'})`
  }

  mismatch(accused: number, theirs: Terms): Finding {
    const text = `${this.name(accused)} differs: ${differences(this.terms, theirs)}`
    return { basis: 'mismatch', text, charge: { kind: 'terms', accused, terms: theirs } }
  }

  /** What came to us over the member's own link. We are sure of it, but cannot prove it. */
  witnessed(accused: number, kind: 'malformed' | 'forged' | 'transcript' | 'slander'): Finding {
    return { basis: 'cheating', text: `${this.name(accused)} ${DEEDS[kind]}`, charge: { kind, accused } }
  }

  /** Weighs a charge from `accuser`. Evidence convicts either the accused or, if it is false, the accuser. */
  async weigh(accuser: number, charge: Charge): Promise<Finding> {
    if (charge.kind !== 'bad-dealing' && charge.kind !== 'two-commitments') {
      const deed = charge.kind === 'terms' ? `differs: ${differences(this.terms, charge.terms)}` : DEEDS[charge.kind]
      const text = `${this.name(accuser)} says that ${this.name(charge.accused)} ${deed}`
      return { basis: 'hearsay', text, charge: { kind: 'stopped', accused: accuser } }
    }
    const deed = await this.proven(charge)
    if (deed === undefined) return this.witnessed(accuser, 'slander')
    return { basis: 'cheating', text: `${this.name(charge.accused)} signed ${deed}`, charge }
  }

  private async proven(
    charge: Extract<Charge, { kind: 'bad-dealing' | 'two-commitments' }>
  ): Promise<string | undefined> {
    const { accused } = charge
    if (charge.kind === 'two-commitments') {
      const [first, second] = charge.seals
      const sealed = (await this.notary.sealed(accused, first)) && (await this.notary.sealed(accused, second))
      return sealed && first.digest !== second.digest ? 'two different commitments' : undefined
    }
    const { recipient, dealing } = charge
    if (recipient >= this.terms.members.length) return undefined
    if (!(await this.notary.dealt(accused, recipient, dealing))) return undefined
    const fault = this.generation.check(accused, recipient, unsigned(dealing))
    return fault && `${FAULTS[fault]}, dealt to member ${recipient}`
  }
}

const VERDICTS = [
  [
    'cheating',
    CheatingMemberError,
    'No home was written. Run the ceremony again with a list that leaves out the cheat.'
  ],
  ['mismatch', CeremonyMismatchError, 'No home was written. Run again, with the same list and settings everywhere.'],
  ['hearsay', CeremonyStoppedError, 'No home was written. There is no proof, so either may be at fault: ask both.']
] as const

/** The error for the firmest kind of finding, if there is any. */
export function verdict(findings: readonly Finding[]): Error | undefined {
  for (const [basis, Failure, advice] of VERDICTS) {
    const texts = new Set(findings.filter((finding) => finding.basis === basis).map(({ text }) => text))
    if (texts.size > 0) return new Failure(['The ceremony failed:', ...texts].join('\n  ') + `\n${advice}`)
  }
  return undefined
}
