// Bugs to plant in the voting code. The check must find the fork that each one opens.
import type { Bound } from './inputs.js'
import type { Edit } from './private-copy.js'

export interface Mutant {
  bug: string
  edits: Edit[]
  /** Where the bound to look in is not two views with no release. */
  bound?: Partial<Bound>
  /** What the fork cannot do without. */
  shows?: RegExp
}

const FIRST_VIEW = 'opening/first-view.ts'
const VOTER = 'agreement/voter.ts'
const RECORDS = 'storage/records.ts'
const LOCK_IN_OPENING = 'store.save({ view: VIEW, prepared: qc, lock: qc })'
const RESTART = /crashes and restarts/

export const MUTANTS: Record<string, Mutant> = {
  'late-lock': {
    bug: 'a member that has left the opening still locks and sends its commit share',
    edits: [[FIRST_VIEW, 'if (inOpening(store.state)) {', '{']],
    shows: /(Member \d) leaves the opening[^]*\1 [^\n]*signs commit\(., view 1\)/
  },
  'late-lock-in-view': {
    bug: 'a member in a later view stays there, but still locks in view 1 and sends its commit share',
    edits: [
      [FIRST_VIEW, 'if (inOpening(store.state)) {', '{'],
      [FIRST_VIEW, LOCK_IN_OPENING, 'store.save({ view: Math.max(store.state.view, VIEW), prepared: qc, lock: qc })']
    ],
    shows: /(Member \d) enters view 2[^]*\1 [^\n]*signs commit\(., view 1\)/
  },
  'locked-says-no-lock': {
    bug: 'a locked member may sign that it has no lock',
    edits: [[VOTER, ' && prepared === undefined && lock === undefined', '']],
    shows: /(Member \d) [^\n]*signs commit\(., view 1\)[^]*\1 [^\n]*signs "no lock"/
  },
  'any-lock-released': {
    bug: '"no lock" releases a lock of a later view',
    edits: [[VOTER, 'lock.view === 1 && ', '']],
    bound: { views: 3 },
    shows: /in view 3, with a dispersal certificate and a "no lock"/
  },
  'no-lock-unchecked': {
    bug: 'the signature on "no lock" is not checked',
    edits: [[VOTER, ' && this.#context.verify(from, UNLOCKED, signature)', '']]
  },
  'second-vote': {
    bug: 'a member votes twice in the opening',
    edits: [[FIRST_VIEW, ' && state.voted === undefined', '']],
    bound: { views: 1 }
  },
  'late-vote': {
    bug: 'a member that has left the opening still votes in it',
    edits: [[FIRST_VIEW, 'inOpening(state) && ', '']]
  },
  'later-votes-resent': {
    bug: 'the votes of a later view are resent as shares of view 1',
    edits: [[FIRST_VIEW, 'if (view !== VIEW) return', '']]
  },
  'mixed-shares': {
    bug: 'prepare shares for two values are counted together',
    edits: [[FIRST_VIEW, ', toHex(header.hash)]', ']']],
    bound: { views: 1, singleShares: true }
  },
  'vote-not-written': {
    bug: "the opening's vote is kept in memory only",
    edits: [[FIRST_VIEW, 'this.#context.store.save({', 'Object.assign(this.#context.store.state, {']],
    shows: RESTART
  },
  'lock-not-written': {
    bug: "the opening's lock is kept in memory only",
    edits: [[FIRST_VIEW, LOCK_IN_OPENING, LOCK_IN_OPENING.replace('store.save(', 'Object.assign(store.state, ')]],
    shows: RESTART
  },
  'lock-not-read': {
    bug: 'the lock is not read back from the record',
    edits: [[RECORDS, 'lock: optional(record.lock, readCertificate),', '']],
    shows: RESTART
  },
  'second-later-vote': {
    bug: 'a member votes twice in a later view',
    edits: [
      [VOTER, 'if (voted !== undefined) return', ''],
      [VOTER, 'this.#context.store.state.prepared?.view === qc.view || ', ''],
      [VOTER, 'this.#context.store.state.lock?.view === qc.view || ', '']
    ]
  },
  'old-qc-releases': {
    bug: 'a QC from before a lock releases it',
    edits: [[VOTER, 'justification.view <= lock.view', 'justification.view === 0']],
    bound: { views: 3 }
  },
  'old-view': {
    bug: 'a member follows the leader of a view that it has left',
    edits: [[VOTER, 'viewOf(body) !== this', 'viewOf(body) > this']],
    bound: { views: 3 }
  },
  'unlocked-commit-share': {
    bug: 'a QC that the release kept without locking is taken for a lock',
    edits: [[FIRST_VIEW, 'const { view, voted, lock } =', 'const { view, voted, prepared: lock } =']],
    bound: { release: true },
    shows: /gets PRECOMMIT for . in view 1[^]*is upgraded/
  },
  'release-in-opening': {
    bug: 'a store that the release left in view 2 counts as in the opening',
    edits: [[RECORDS, 'view < 2 && ', '']],
    bound: { release: true },
    shows: /enters view 2[^]*is upgraded/
  }
}

export const boundOf = ({ bound }: Mutant): Bound => ({ views: 2, singleShares: false, release: false, ...bound })
