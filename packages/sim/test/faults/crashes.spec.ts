import { readEntry } from '@dare-consensus/core'
import { expect } from 'chai'
import { DELTA, describeFault, range, Stage } from '../stage.js'

describeFault('Signing twice after a crash', (protocol) => {
  /** @returns what the victim was about to do when it crashed, or nothing if the fuse outlasted the run */
  function crashAfter(effects: number, victim: number) {
    const stage = new Stage(protocol, { window: 1 })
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

  it('never happens, wherever a leader stops and whatever it is given next', () => {
    const interrupted = new Set()
    // Member 0 leads the opening and Agreement, and member 1 the first paced view.
    for (const victim of [0, 1]) {
      for (let effects = 0, what; (what = crashAfter(effects, victim)); effects++) interrupted.add(what)
    }
    const dispersal = protocol === 'stark' ? ['shard-dispersal', 'shard', 'value-vote', 'certified'] : ['dispersal']
    const promises = [...dispersal, 'ack', 'prepare', 'prepare-vote', 'precommit-vote', 'commit-vote']
    expect([...interrupted]).to.include.members(['persist', ...promises])
  })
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
  it('cannot be: the value is retrieved from signers that crashed just after their ACK', () => {
    const stage = new Stage(protocol, { window: 1 })
    const { world, firstLeader } = stage
    // The leader gives its value to two members, once, and to nobody after that.
    stage.corrupt([firstLeader], ({ send }) => {
      const unserved = new Set([1 - firstLeader, 2])
      return {
        send(to, message) {
          if (!('payload' in message)) send(to, message)
          else if (message.kind === world.kind('dispersal'))
            send(
              to.filter((member) => unserved.delete(member)),
              message
            )
        }
      }
    })
    stage.intercept = ({ from, message }) => from.correct && message.kind === world.kind('dispersal')
    const crashed = new Set<number>()
    world.on.send.push((node, { message }) => {
      if (!node.correct || message.kind !== 'ack' || crashed.has(node.member)) return
      crashed.add(node.member)
      node.fuse = 0
      world.after(0, () => {
        node.crash()
        node.boot()
      })
    })
    stage.start()
    const value = stage.propose(firstLeader)
    stage.untilDelivered(1)
    expect([...crashed]).to.have.members([1 - firstLeader, 2])
    expect(world.node(3).read(readEntry(1))?.value).to.deep.equal(value)
  })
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
    // In DARE-Stark an opener's heartbeat lasts 256δ, which is just over two minutes here.
    expect(day.sends).to.equal((protocol === 'stark' ? recover(180_000) : minute).sends)
    expect(day.recoveryMs).to.be.at.most(minute.recoveryMs)
  })
})
