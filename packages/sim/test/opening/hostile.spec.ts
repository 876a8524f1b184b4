// Faulty members that never stop, and that choose each step by what they see.
import type { Header, Message } from '@dare-consensus/core'
import { claimHash, isTransferBody } from '@dare-consensus/core/internal'
import { expect } from 'chai'
import { RELAYING } from '../../dist/adversaries/relays.js'
import { OPENING_TACTICS } from '../../dist/adversaries/turn-tactics.js'
import { valueDeltas } from '../../dist/checks/promptness.js'
import { LARGE, Scene } from './scene.js'

const promisedDeltas = (scene: Scene): number => valueDeltas(scene.world.parameters, 1 / 20)

/** Keeps a few bytes coming, for ever. */
function trickle(scene: Scene, from: number, to: number): void {
  scene.world.node(to).handle({ type: 'progress', from })
  scene.world.after(scene.world.parameters.deltaMs / 2, () => trickle(scene, from, to))
}

/**
 * At each height of a correct opener, member 0 is the first to offer a large value and to ask for the turn. In DARE it
 * sends the value at the last moment. In DARE-Stark it leaves out t members in a row, trickles bytes to the one that they
 * should feed, and lets the certificate depend on that one.
 */
function squat(scene: Scene): void {
  const { world } = scene
  const { faulty, members, maxValueBytes: length } = world.parameters
  const owner = (height: number): number => (height - 1) % members
  const goods = new Map<number, { header: Header; send(): void }>()
  const silent = new Set<Message['kind']>(['value-vote', 'have', 'lack'])
  const agents = Array.from({ length: faulty }, (_, member) =>
    scene.besiege(member, 0, OPENING_TACTICS.drag, (agent, _, inner) => ({
      send: (to, message) => (silent.has(message.kind) ? undefined : inner.send(to, message)),
      receive(from, message) {
        const { kind, height } = message
        const good = kind === 'announce' && message.header.proposer === member ? goods.get(height) : undefined
        if (good === undefined) return !['request', 'offer', 'value-vote'].includes(kind)
        const signature = agent.sign(height, { kind: 'dispersal', view: 0, header: good.header })
        agent.send([from], { kind: 'ack', height, opened: true, signature })
        good.send()
        return false
      }
    }))
  )
  const [agent] = agents
  const offer = (height: number): void => {
    if (owner(height) < faulty) return
    const value = agent.value()
    const first = { height: 0, transfer: height, header: agent.header(value, true), open: [] }
    let send = (): void =>
      agent.after(3.7, () => {
        const relays = agent.others
        agent.send(relays, { kind: 'manifest', ...first, view: height, relays })
        for (const piece of relays.keys()) {
          const payload = value.subarray((piece * length) / relays.length, ((piece + 1) * length) / relays.length)
          agent.send(relays, { kind: 'piece', height: 0, member: 0, transfer: height, piece, payload })
        }
      })
    if (world.stark) {
      const { claim, proof, shards } = world.proofs.prove({ height, proposer: 0, length }, value)
      first.header = { ...first.header, hash: claimHash(agent.node.keys.hash, claim, height) }
      send = () => {
        for (const to of agent.others.filter((member) => member < faulty || member >= 2 * faulty))
          agent.send([to], { kind: 'parcel', ...first, claim, proof, payload: shards[to] })
      }
    }
    goods.set(height, { header: first.header, send })
    agent.send([owner(height)], agent.offer(height, first.header, value))
    agent.send([owner(height)], { kind: 'request', height })
  }
  world.on.deliver.push((node, { height }) => {
    if (node !== agent.node) return
    offer(height + 3)
    if (owner(height + 1) < faulty) agent.send(agent.others, { kind: 'waiting', height: height + 1, member: 0 })
  })
  scene.start()
  for (const height of [2, 3]) offer(height)
  agent.send(agent.others, { kind: 'waiting', height: 1, member: 0 })
  if (world.stark) trickle(scene, 0, 2 * faulty)
}

describe('The opening, against members that stay hostile,', () => {
  for (const [whom, told] of [
    ['no relay', [1]],
    ['all relays but one', [1, 2]]
  ] as const) {
    it(`decides a value whose every turn comes from an opener that tells ${whom}`, () => {
      // After each turn it runs the log up to its next height, where the next REQUEST then goes.
      const scene = new Scene({ size: LARGE })
      scene.corrupt(0, ({ send, others }) => ({
        send: (to, message) => !isTransferBody(message) && send(to, message),
        receive(_, { kind, height }) {
          if (kind !== 'request') return true
          send(told, { kind: 'admit', height, member: 1, waits: false })
          send(others, { kind: 'waiting', height: height + 3, member: 0 })
          return false
        }
      }))
      scene.start().propose(1)
      expect(scene.decides(promisedDeltas(scene))).to.equal(true)
    })
  }

  it("keeps a correct opener's turn, though faulty ones then hand out turns of heights long decided", () => {
    const scene = new Scene({ size: LARGE, members: 7, window: 1 })
    const agents = [0, 1].map((member) =>
      scene.corrupt(member, ({ send, others }) => ({
        send: (to, message) => !isTransferBody(message) && send(to, message),
        receive(from, { kind, height }) {
          if (kind === 'admit' && from === 2)
            send(others, { kind: 'admit', height: height - 2 + member, member: 2, waits: false })
          return kind !== 'request'
        }
      }))
    )
    // The other correct openers have given their turns away before member 2 can ask.
    scene.world.on.deliver.push(({ member }, { height }) => {
      if (member === 0 && height % 7 === 1)
        for (const to of [3, 4, 5, 6]) agents[0].send([to], { kind: 'request', height: height + to })
    })
    scene.delay = ({ kind }) => (kind === 'admit' ? 1 / 50 : undefined)
    scene.start().propose(2)
    expect(scene.decides(promisedDeltas(scene))).to.equal(true)
  })

  it('sends the hashes of the stripes again to a member that has restarted, and is lied to again', () => {
    const scene = new Scene({ size: LARGE })
    scene.corrupt(1, (agent) => ({
      send(to, message) {
        if (message.kind === 'piece') RELAYING.lying(agent, to, message)
        else if (message.kind !== 'have' && message.kind !== 'ack') agent.send(to, message)
      }
    }))
    scene.start().propose(0)
    expect(scene.run(1, () => scene.sends('hashes').some(({ to }) => to.includes(3)))).to.equal(true)
    // Whatever is resent overtakes the manifest.
    scene.delay = ({ kind }) => (kind === 'manifest' ? 1 / 20 : 1 / 50)
    scene.world.node(3).crash()
    scene.world.node(3).boot()
    expect(scene.decides(promisedDeltas(scene))).to.equal(true)
  })

  for (const protocol of ['dare', 'stark']) {
    it(`lets a member hold up the turns of others only now and then, in ${protocol}`, () => {
      const scene = new Scene({ protocol, size: LARGE, window: 1 })
      squat(scene)
      expect(scene.run(500, () => scene.ledger.reached(32))).to.equal(true)
      const { deliveredAt } = scene
      const held = deliveredAt.filter((at, height) => height % 4 !== 1 && at - deliveredAt[height - 1] > 3)
      // Each of three openers passes it over for 4n heights, and then for 16n.
      expect(held.length).to.be.at.most(6)
    })
  }

  it("decides a value in the promised time while another's shards hold up every height", () => {
    const scene = new Scene({ protocol: 'stark', size: LARGE, members: 7, window: 1 })
    squat(scene)
    scene.run(50, () => scene.sends('admit', 3).length > 0)
    scene.propose(3)
    expect(scene.decides(promisedDeltas(scene))).to.equal(true)
  })

  it('costs at most 12δ when its opener lets it fail, and then wins with shards for just a quorum', () => {
    const scene = new Scene({ protocol: 'stark', size: LARGE, window: 1 })
    const acks = new Map<number, Uint8Array>()
    const agent = scene.corrupt(0, ({ send, others, node }) => ({
      send() {},
      receive(from, message) {
        if (message.kind !== 'ack') return false
        const outcome = acks.set(from, message.signature).size === 3 && node.keys.combine(signed, acks)
        if (outcome && 'signature' in outcome)
          send(others, { kind: 'confirm', height: 1, certificate: { view: 0, header, signature: outcome.signature } })
        return false
      }
    }))
    const shardOf = agent.shards(1, agent.value())
    const { header } = shardOf(0)
    const signed = agent.signed(1, { kind: 'dispersal', view: 0, header })
    acks.set(0, agent.node.keys.sign(signed))
    scene.delay = ({ from }) => (from === 0 ? 1 / 50 : undefined)
    scene.start()
    agent.send(agent.others, { kind: 'admit', height: 1, member: 0, waits: false })
    for (const member of [2, 3]) agent.send([member], shardOf(member))
    trickle(scene, 0, 2)
    expect(scene.run(40, () => scene.ledger.reached(1))).to.equal(true)
    expect(scene.now).to.be.at.most(12)
  })

  it('benches no correct opener at the height where δ shrinks', () => {
    // Two openings fail, so δ is doubled up to height 66. That is member 1's, which keeps its values from the next opener.
    const scene = new Scene({ window: 1 })
    scene.corrupt(1, ({ send }) => ({
      send: (to, message) => send(message.payload?.length > 0 ? to.filter((member) => member !== 2) : to, message)
    }))
    scene.delay = ({ kind, height }) => (kind === 'prepare-value' && height <= 2 ? Infinity : undefined)
    scene.start().load([1], 2)
    expect(scene.run(1000, () => scene.ledger.reached(70))).to.equal(true)
    expect(scene.headers.flatMap(({ opened }, index) => (opened ? [] : [index + 1]))).to.deep.equal([1, 2])
  })

  it('benches no correct opener that was left behind and then kept waiting, where a message takes δ/5', () => {
    const scene = new Scene({ size: LARGE, window: 1 })
    const agent = scene.corrupt(0, ({ send, others }) => ({
      send: (to, message) => message.height === 1 && message.kind !== 'symbol' && send(to, message),
      receive(from, { kind, height }) {
        if (kind === 'admit' && height === 2) {
          const value = agent.value()
          agent.after(3.55, () => send([from], agent.offer(2, agent.header(value, true), value)))
          send(others, { kind: 'view-completed', height, view: 0, signature: agent.sign(2, { kind: 'view', view: 0 }) })
        }
        return height === 1 && kind !== 'waiting'
      }
    }))
    const payload = scene.world.values.fresh(100)
    const header = agent.header(payload, true)
    scene.delay = () => 1 / 5
    scene.start()
    agent.send([2, 3], { kind: 'prepare-value', height: 1, header, payload })
    agent.send(agent.others, {
      kind: 'prepare-share',
      height: 1,
      header,
      signature: agent.sign(1, { kind: 'prepare', view: 1, header })
    })
    agent.send([1], { kind: 'request', height: 2 })
    // Member 1 hears that the others have gone on just after it has chosen to wait 2δ more.
    agent.after(2.25, () => agent.send([2, 3], { kind: 'waiting', height: 2, member: 0 }))
    trickle(scene, 0, 1)
    expect(scene.run(40, () => scene.ledger.reached(2))).to.equal(true)
    expect(scene.head(2).offenders.map(({ member }) => member)).to.not.include(1)
  })

  it('waits no longer for a silent relay because that one has sent manifests with no turn', () => {
    const deltas = [0, 4].map((count) => {
      const scene = new Scene({ size: LARGE })
      const agent = scene.corrupt(3)
      scene.start()
      const open = [1, 2, 3, 4].slice(0, count)
      for (const transfer of open) {
        const manifest = { kind: 'manifest', height: 0, transfer, view: transfer } as const
        const rest = { header: agent.header(agent.value(), true), open: open.filter((id) => id !== transfer) }
        // Each member is told that it is no relay, and so looks for no turn.
        for (const to of agent.others)
          agent.send([to], { ...manifest, ...rest, relays: agent.others.filter((member) => member !== to) })
      }
      scene.propose(0)
      expect(scene.decides(promisedDeltas(scene))).to.equal(true)
      return scene.now
    })
    expect(deltas[1]).to.be.at.most(deltas[0] + 1)
  })

  it('takes an offer that came while its opener was a little behind', () => {
    const scene = new Scene({ window: 1 })
    scene.delay = ({ height, to }) => (height === 1 && to === 1 ? 1 / 2 : undefined)
    scene.start().load([3], 2)
    expect(scene.run(10, () => scene.ledger.reached(2))).to.equal(true)
    expect(scene.headers[1]).to.include({ proposer: 3, empty: false })
  })

  it('takes a small value whole from an opener that announced it as a transfer, and has since restarted', () => {
    const scene = new Scene({ size: 1000, window: 1 })
    const agent = scene.corrupt(0)
    const payload = scene.world.values.fresh(1000)
    const header = agent.header(payload, true)
    scene.start()
    agent.send(agent.others, { kind: 'announce', height: 1, header })
    scene.run(1)
    agent.send(agent.others, { kind: 'prepare-value', height: 1, header, payload })
    expect(scene.run(20, () => scene.ledger.reached(1))).to.equal(true)
    expect(scene.headers[0]).to.include({ opened: true, empty: false })
  })

  it('makes no member say that it has a value when it has none', () => {
    const scene = new Scene()
    const agent = scene.corrupt(0)
    scene.start()
    for (const member of agent.others) agent.send([member], { kind: 'waiting', height: 20, member })
    scene.run(1)
    expect(scene.sends('waiting').filter(({ from, member }) => from === member)).to.deep.equal([])
  })
})
