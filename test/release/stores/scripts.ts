// How the members of 0.1.0 are brought to each step of steps.ts.
import { setTimeout } from 'node:timers/promises'
import { OBSERVER } from './fixture.js'
import type { Sent, Stage } from './stage.js'
import type { Step } from './steps.js'

const SMALL = 'A value that was in flight.\n'
/** Over 64 KiB, so that the store keeps it in a file. */
const large = (text: string) => text.repeat(Math.ceil(66_000 / text.length))

const among =
  (...kinds: string[]) =>
  ({ kind }: Sent) =>
    kinds.includes(kind)
const isValue = among('dispersal', 'shard-dispersal')
const spreadsDecision = among('ask', 'symbol', 'shard', 'value-vote', 'certified', 'status', 'fetch')

/** In DARE-Stark, this message would have member 3 look to its own turn before it is given member 2's. */
const divertsOffer = (stage: Stage, sent: Sent) => stage.setup.cluster.mode === 'stark' && sent.kind === 'opening'

/** Holds the ACKs back until every member has sent its own, or the quickest three would go on without the last. */
async function openFully(stage: Stage, loses: (sent: Sent) => boolean, opener = 2, text = SMALL) {
  stage.loses = (sent) => sent.kind === 'ack' || loses(sent)
  await stage.offer(opener, text)
  stage.loses = loses
  await stage.find((sent) => !loses(sent))
}

const losing = (kind: string) => (stage: Stage) => openFully(stage, among(kind))

/**
 * Gives height 3 two dispersal certificates: member 3's for "nothing", which only it knows, and then the opener's for
 * its value. `then` is given the first, and says what becomes of Agreement's messages.
 */
async function contest(stage: Stage, then: (rival: unknown) => (sent: Sent) => boolean) {
  const ackTo = (member: number) => (sent: Sent) => sent.kind === 'ack' && sent.to === member
  stage.loses = among('ack', 'opening', 'confirm')
  await stage.offer(2, SMALL)
  await stage.until(() => stage.lost.filter(({ sent }) => ackTo(3)(sent)).length >= 2)
  await stage.find(ackTo(3))
  const loses = then(stage.lost.find(({ sent }) => sent.kind === 'confirm')!.sent.certificate)
  stage.loses = (sent) => (sent.kind === 'confirm' ? sent.from !== 2 : loses(sent))
  await stage.find(ackTo(2))
}

export const SCRIPTS: Record<Step, (stage: Stage) => Promise<void>> = {
  async offered(stage) {
    stage.loses = (sent) => sent.kind === 'offer' || divertsOffer(stage, sent)
    stage.provesForEver = true
    await stage.offer(3, SMALL)
  },

  async acknowledged(stage) {
    stage.loses = (sent) => sent.kind === 'ack' || divertsOffer(stage, sent)
    await stage.offer(3, large(SMALL))
  },

  voted: losing('prepare-vote'),
  prepared: losing('precommit-vote'),
  locked: losing('commit-vote'),

  async 'later-dispersal-view'(stage) {
    // In DARE-Stark a member disperses only once, so there it is just the ACKs that are lost.
    stage.loses = (sent) => among('ack', 'opening')(sent) || (sent.kind === 'dispersal' && sent.header.opened)
    await stage.offer(2, SMALL)
  },

  'later-view': (stage) =>
    openFully(stage, ({ kind, view }) => kind === 'commit-vote' || (kind === 'prepare' && view < 3)),

  decided: (stage) => openFully(stage, (sent) => spreadsDecision(sent) || (isValue(sent) && sent.to === 0)),

  // A faulty first leader has members 0 and 1 vote for "nothing", and stores the value as its proposal.
  'contested-vote': (stage) =>
    contest(stage, (rival) => {
      stage.alters = ({ kind }) => (kind === 'prepare' ? { certificate: rival } : undefined)
      return ({ kind, to }) => kind === 'prepare-vote' || (kind === 'prepare' && to === 3)
    }),

  // Member 2 decides the value, and falls silent. A faulty second leader ignores the QCs, and proposes "nothing".
  'contested-lock': (stage) =>
    contest(stage, () => {
      stage.alters = ({ kind }) => (kind === 'view-change' ? { certificate: undefined } : undefined)
      return (sent) =>
        spreadsDecision(sent) ||
        sent.kind === 'decide' ||
        (among('prepare', 'precommit', 'commit')(sent) && (sent.from === 3 || sent.to === 3))
    }),

  async 'full-window'(stage) {
    const stops = { 3: 'ack', 5: 'commit-vote', 6: 'prepare-vote' }
    const loses = ({ kind, height }: Sent) => kind === stops[height]
    for (const member of [2, 3, 0, 1])
      await openFully(stage, loses, member, `Member ${member}'s value in a full window.\n`)
  },

  async behind(stage) {
    await stage.stop([3])
    for (let count = 1; !stage.log.has(9); count++) await stage.decide(0, `Value ${count} that member 3 missed.\n`)
  },

  'recovery-begun': (stage) => stage.replaceStore(3),

  async recovering(stage) {
    await stage.replaceStore(3)
    stage.loses = among('waiting')
    await stage.start([3])
  },

  async pruned(stage) {
    await stage.stop()
    await stage.start([0, 1, 2, 3], { retainHeights: 3 })
    await stage.decide(2, large('A file that is pruned.\n'))
    for (const member of [3, 0, 1, 2]) await stage.decide(member, `A value of member ${member}, before pruning.\n`)
  },

  async observer(stage) {
    await stage.decide(2, large('A file that the observer holds.\n'))
    await stage.start([OBSERVER])
    while (stage.facts[OBSERVER] !== 'followed 3') await setTimeout(50)
    await stage.stop([OBSERVER])
    await stage.decide(3, 'A value that the observer missed.\n')
  }
}
