import { readEntry } from '@dare-consensus/core'
import { expect } from 'chai'
import { DELTA, describeFault, LARGE, opensFirstHeight, range, Stage } from '../stage.js'

describeFault('Signing twice after a crash', (protocol) => {
  /** @returns what the victim was about to do when it crashed, or nothing if the fuse outlasted the run */
  function crashAfter(effects: number, victim: number, { maxValueBytes = 1000, opens = true }) {
    const stage = new Stage(protocol, { window: 1, maxValueBytes })
    if (!opens) stage.intercept = opensFirstHeight
    const { world } = stage
    const node = world.node(victim)
    let next, interrupted
    world.on.effect.push((each, effect) => {
      if (each === node) next = effect.type === 'send' ? effect.message.kind : effect.type
    })
    world.on.crash.push(() => {
      interrupted = next
      world.after(DELTA / 20, () => {
        node.boot()
        stage.propose(victim)
      })
    })
    stage.start()
    node.fuse = effects
    for (const member of range(4)) stage.propose(member)
    stage.untilDelivered(1)
    node.fuse = Infinity
    stage.untilDelivered(3)
    return interrupted as string | undefined
  }

  const stark = protocol === 'stark'
  const transfer = ['admit', 'request', 'announce', 'have', 'ack', 'prepare', 'prepare-share', 'commit-vote']
  const retrieval = stark ? ['shard', 'value-vote', 'certified'] : []
  const agreement = ['ack', 'prepare', 'prepare-vote', 'precommit-vote', 'commit-vote']
  const paths = [
    {
      where: 'in the paper’s views',
      opens: false,
      promises: [stark ? 'shard-dispersal' : 'dispersal', ...agreement, ...retrieval]
    },
    protocol === 'dare' && {
      where: 'with a small value',
      promises: ['offer', 'prepare-value', 'prepare-share', 'commit-vote']
    },
    protocol !== 'dare-paper' && {
      where: 'with a transfer',
      maxValueBytes: LARGE,
      promises: [...(stark ? ['parcel'] : ['manifest', 'piece']), ...transfer, ...retrieval]
    }
  ].filter((path) => path !== false)

  for (const { where, promises, ...path } of paths) {
    it(`never happens ${where}, wherever a leader stops and whatever it is given next`, () => {
      const interrupted = new Set()
      // Member 0 leads the opening and Agreement's first view, and member 1 the first paced view and Agreement's second.
      for (const victim of [0, 1]) {
        for (let effects = 0, what; (what = crashAfter(effects, victim, path)); effects++) interrupted.add(what)
      }
      expect([...interrupted]).to.include.members(['persist', ...promises])
    })
  }
})

describeFault('Everyone restarts', (protocol) => {
  it('and each sends VIEW-COMPLETED again, counts its own share, and decides', () => {
    const stage = new Stage(protocol)
    const { world } = stage
    stage.corrupt([0])
    let crashing = true
    stage.intercept = ({ message }) => crashing && message.kind === world.kind('dispersal')
    world.on.effect.push((node, effect) => {
      if (crashing && node.correct && effect.type === 'send' && effect.message.kind === 'view-completed') node.crash()
    })
    stage.start()
    stage.propose(1)
    stage.until('all were down', () => world.correct.every(({ replica }) => replica === undefined))
    expect(stage.sends('view-completed')).to.deep.equal([])

    // Dispersals are held up a little longer, so that only Sync can move the members on.
    const restartMs = world.nowMs
    crashing = false
    stage.intercept = ({ message }) =>
      message.kind === world.kind('dispersal') && stage.sends('enter-view').length === 0
    for (const node of world.correct) node.boot()
    const atOnce = stage.sends('view-completed').filter(({ atMs }) => atMs === restartMs)
    expect(atOnce.map(({ from }) => from)).to.have.members([1, 2, 3])
    stage.untilDelivered(1)
    expect(stage.sends('enter-view')).to.not.be.empty
  })
})

describeFault('Acknowledged, not durable', (protocol) => {
  /** The faulty proposer leaves member 3 out, and gives the other two nothing once they have signed. */
  function retrieve(proposer: number, maxValueBytes: number, promise: 'ack' | 'prepare-share') {
    const stage = new Stage(protocol, { window: 1, maxValueBytes })
    const { world } = stage
    const crashed = new Set<number>()
    const unserved = (member: number) => member !== 3 && !crashed.has(member)
    stage.corrupt([proposer], ({ send }) => ({
      send: (to, message) => send('payload' in message ? to.filter(unserved) : to, message)
    }))
    stage.intercept = (packet) => {
      const { from, to, message } = packet
      if (message.kind === 'piece') return !unserved(to.member)
      return from.correct && (message.kind === world.kind('dispersal') || opensFirstHeight(packet))
    }
    world.on.send.push((node, { message }) => {
      if (!node.correct || message.kind !== promise || crashed.has(node.member)) return
      crashed.add(node.member)
      node.fuse = 0
      world.after(0, () => {
        node.crash()
        node.boot()
      })
    })
    stage.start()
    const value = stage.propose(proposer)
    stage.untilDelivered(1)
    expect([...crashed]).to.have.members([1 - proposer, 2])
    expect(world.node(3).read(readEntry(1))?.value).to.deep.equal(value)
    return stage.ledger.decisions[0].header
  }

  it('cannot be: the value is retrieved from signers that crashed just after their ACK', () => {
    expect(retrieve(1, 1000, 'ack')).to.include({ opened: false })
  })

  if (protocol !== 'dare-paper') {
    it('nor after a transfer, which was only in their memory', () => {
      expect(retrieve(0, LARGE, 'ack')).to.include({ opened: true })
    })
  }

  if (protocol === 'dare') {
    it('nor where their vote for a small value stands for the ACK', () => {
      expect(retrieve(0, 1000, 'prepare-share')).to.include({ opened: true })
    })
  }
})

describeFault('Long outage', (protocol) => {
  function recover(outageMs: number) {
    const stage = new Stage(protocol)
    const { world } = stage
    stage.load(20)
    stage.start()
    stage.untilDelivered(5)
    const down = [world.node(2), world.node(3)]
    for (const node of down) node.crash()
    stage.wait(outageMs / DELTA)
    const { height } = stage.ledger
    const sends = stage.sent.length
    const backMs = world.nowMs
    for (const node of down) node.boot()
    stage.untilDelivered(height + 5)
    return { height, sends, recoveryMs: Math.round(world.nowMs - backMs) }
  }

  it('of 24 hours costs no more messages, and takes no longer to recover from, than one of a minute', () => {
    const minute = recover(60_000)
    const day = recover(24 * 3_600_000)
    expect(day.height).to.be.below(12)
    expect(day.sends).to.equal(minute.sends)
    expect(day.recoveryMs).to.be.at.most(minute.recoveryMs)
  })
})
