import type { Check, Options } from '../src/index.js'
import type { Edit } from './mutant.js'

export interface PlantedBug {
  edits: Edit[]
  /** The check that must fail. */
  check: Check
  /** Where to look, over many seeds. For a bug that few seeds show, `seed` is the one to start from. */
  where: Options
  /** Its runs are long or many, and another test covers its rule, so it is planted only with `ALL=1`. */
  costly?: true
}

const CHANGES: Options = { scenario: 'changes', deltaMs: 8 }

export const PLANTED_BUGS: Record<string, PlantedBug> = {
  'no lock': {
    edits: [['agreement/voter.js', 'if (bound && ', 'if (false && ']],
    check: 'agreement',
    where: { protocol: 'dare-paper', scenario: 'equivocate', seed: 141 }
  },
  'a quorum that is one too small': {
    edits: [['model/parameters.js', 'quorum: members - faulty', 'quorum: members - faulty - 1']],
    check: 'agreement',
    where: { scenario: 'twins' }
  },
  'quorums of 2t + 1, at n = 6': {
    edits: [['model/parameters.js', 'quorum: members - faulty', 'quorum: 2 * faulty + 1']],
    check: 'agreement',
    where: { scenario: 'twins', nodes: 6 }
  },
  'voting in an old view': {
    edits: [
      [
        'agreement/voter.js',
        'receive(from, body) {',
        `receive(from, body) {
          const { parameters, turn, store } = this.#context, view = viewOf(body)
          if (view > 0 && view < store.state.view && from === agreementLeader(parameters, turn.opener, view)) {
            const signature = this.#context.sign({ kind: body.kind, view, header: body.certificate.header })
            return this.#context.send([from], { kind: body.kind + '-vote', view, signature })
          }`
      ]
    ],
    check: 'signing',
    where: { scenario: 'late-votes' }
  },
  'voting twice in a view': {
    edits: [['agreement/voter.js', 'if (voted !== undefined)\n            return;', '']],
    check: 'signing',
    where: { protocol: 'dare-paper', scenario: 'equivocate' }
  },
  'no domain separation between kinds': {
    edits: [['model/statement.js', 'KIND_CODES[statement.kind]', '0']],
    check: 'agreement',
    where: { protocol: 'dare-paper', scenario: 'replay', seed: 161 }
  },
  'no domain separation between heights': {
    edits: [
      ['model/statement.js', 'layout.raw(clusterId).uint(height, 8)', 'layout.raw(clusterId).uint(0, 8)'],
      ['model/statement.js', '.uint(height, 8).uint(header.proposer', '.uint(0, 8).uint(header.proposer']
    ],
    check: 'blame',
    where: { scenario: 'replay', heights: 10 }
  },
  'certificates that are not verified': {
    edits: [['runtime/runtime.js', 'if (from === this.self || ', 'if (true || ']],
    check: 'validity',
    where: { scenario: 'forge' }
  },
  'send before persist': {
    edits: [
      [
        'runtime/runtime.js',
        "[{ type: 'persist', changes }, ...effects]",
        "[...effects.filter(({ type }) => type === 'send'), { type: 'persist', changes }, ...effects.filter(({ type }) => type !== 'send')]"
      ]
    ],
    check: 'signing',
    where: { scenario: 'asynchrony', heights: 10 }
  },
  'a lock that is not stored': {
    edits: [['storage/records.js', 'lock: optional(record.lock, readCertificate)', 'lock: undefined']],
    check: 'agreement',
    where: { protocol: 'dare-paper', scenario: 'equivocate', seed: 855 }
  },
  'an ACK without storing': {
    edits: [['disperser/acknowledger.js', 'store.keep(dispersal.header, dispersal.payload);', '']],
    check: 'termination',
    where: { protocol: 'dare-paper', scenario: 'just-quorum' }
  },
  'an ACK without validating': {
    edits: [['runtime/validation.js', 'this.#valid = verdict.valid', 'this.#valid = true']],
    check: 'validity',
    where: { scenario: 'invalid' }
  },
  'no pacing': {
    edits: [['disperser/disperser.js', 'sendToNext(this.#groupSize)', 'sendToNext(Infinity)']],
    check: 'pacing',
    where: { protocol: 'dare-paper', scenario: 'shift', nodes: 16 }
  },
  'whole values in the place of symbols': {
    edits: [['model/parameters.js', 'dataSymbols: faulty + 1', 'dataSymbols: 1']],
    check: 'bytes',
    where: { protocol: 'dare-paper', scenario: 'good', nodes: 49 }
  },
  'views that are too short': {
    edits: [['disperser/disperser.js', 'Math.ceil(members / groupSize) + 5', '1']],
    check: 'sync',
    where: { protocol: 'dare-paper', scenario: 'silent', nodes: 13 }
  },
  'no error correction': {
    edits: [['runtime/compute.js', 'code.correct(job.symbols, job.length)', 'undefined']],
    check: 'termination',
    where: { scenario: 'wrong-symbols' }
  },
  'no limit on early messages': {
    edits: [['log/early.js', 'if (fits && message.height <= this.horizon)', 'if (true)']],
    check: 'memory',
    where: { scenario: 'flood', heights: 10 }
  },
  'nothing sent again after a loss': {
    edits: [['log/term.js', "this.#repairs.request(peer, 'resends', height);", '']],
    check: 'termination',
    where: { scenario: 'silent' }
  },
  'catch-up that asks the slow as often as the quick': {
    edits: [['log/debts.js', 'this.of(peer) + ms', '0']],
    check: 'promptness',
    where: { scenario: 'siege', heights: 200 }
  },
  'offering a value again after it has won': {
    edits: [['log/proposals.js', 'if (header.proposer === this.#runtime.self && ', 'if (false && ']],
    check: 'exactly-once',
    where: { scenario: 'asynchrony', heights: 10 }
  },
  'dropping a value that has lost': {
    edits: [['log/proposals.js', 'this.#lose(proposal, height);', 'this.#remove(proposal);']],
    check: 'termination',
    where: { scenario: 'bad-opener', heights: 300 }
  },
  'an ACK of a shard without its proof': {
    edits: [['stark/verify.js', 'shard: payload, proof }', 'shard: payload }']],
    check: 'validity',
    where: { protocol: 'stark', scenario: 'invalid' }
  },
  'passing on a late shard unchecked': {
    edits: [
      [
        'stark/shard-retriever.js',
        'this.#check(this.#context, header, header.proposer, this.#context.self, shard, () => this.#adopt(shard))',
        'this.#adopt(shard)'
      ]
    ],
    check: 'blame',
    where: { protocol: 'stark', scenario: 'rubbish' }
  },
  'a certificate of a value that is not relayed': {
    edits: [
      [
        'stark/certifier.js',
        "this.#context.send(this.#context.runtime.others, { kind: 'certified', certificate });",
        ''
      ]
    ],
    check: 'termination',
    where: { protocol: 'stark', scenario: 'withhold' }
  },
  'a recovery that sits out no height in flight': {
    edits: [['log/recovery.js', ' + 2 * parameters.window', '']],
    check: 'signing',
    where: { scenario: 'recovery', heights: 10 }
  },
  'a recovered member that never votes again': {
    edits: [
      ['log/recovery.js', 'this.#state = undefined;', 'this.mute = true; this.#state = undefined;'],
      [
        'log/term.js',
        'if (height <= this.#recovery.untilHeight)\n                return',
        'if (this.#recovery.mute || height <= this.#recovery.untilHeight) return'
      ]
    ],
    check: 'termination',
    where: { protocol: 'stark', scenario: 'recovery', heights: 10 }
  },
  'chunks that are not checked': {
    edits: [['checkpoint/fetch.js', 'if (!sameBytes(hash, ', 'if (false && !sameBytes(hash, ']],
    check: 'checkpoints',
    where: { scenario: 'checkpoints', heights: 64, seed: 8 },
    costly: true
  },
  'no checkpoint kept for a member that is fetching it': {
    edits: [['checkpoint/lender.js', 'this.#leases.set(borrower, lease);', ';']],
    check: 'promptness',
    where: { scenario: 'checkpoints', heights: 64, seed: 4 }
  },
  'a checkpoint kept for as long as a peer asks': {
    edits: [['checkpoint/lender.js', 'if (overrun || ', 'if (']],
    check: 'checkpoints',
    where: { scenario: 'checkpoints', heights: 64, seed: 3 },
    costly: true
  },
  'a dealing that counts without every receipt': {
    edits: [['membership/rules.js', 'receipts[number]?.peerId === peerId', 'true']],
    check: 'committees',
    where: CHANGES,
    costly: true
  },
  'receipts that voters do not check': {
    edits: [
      [
        'runtime/validation.js',
        "{ type: 'check-receipts', message, receipts }",
        "{ type: 'check-receipts', message, receipts: [] }"
      ]
    ],
    check: 'validity',
    where: CHANGES,
    costly: true
  },
  'a receipt for a piece that is not checked': {
    edits: [['membership/recipient.js', '!resharing.checkPiece(payload, member, secret)', 'false']],
    check: 'keys',
    where: CHANGES,
    costly: true
  },
  'a receipt for a piece that is not yet stored': {
    edits: [['membership/recipient.js', 'this.#init.keyring.whenSettled(', '((now) => now())(']],
    check: 'keys',
    where: CHANGES,
    costly: true
  },
  'old shares that are not erased': {
    edits: [['membership/keyring.js', 'Number(dealtBy) < committee || replaced', 'replaced']],
    check: 'secrecy',
    where: CHANGES,
    costly: true
  },
  'a switch one height too soon': {
    edits: [['membership/rules.js', 'committee.terms.window + 1', 'committee.terms.window']],
    check: 'committees',
    where: CHANGES,
    costly: true
  }
}
