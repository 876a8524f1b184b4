// The rules of the opening that each close a fork, a stall or a starvation. Each has a scene that needs it, and a bug
// that takes it away: in a file of core's build, a text that stands there once, and what takes its place.
import assert from 'node:assert/strict'
import { nothing, UNLOCKED } from '@dare-consensus/core/internal'
import { OPENING_TACTICS, VALUE_TACTICS } from '../../dist/adversaries/turn-tactics.js'
import { DELTA, LARGE, Scene } from './scene.js'

const CORRECT = [1, 2, 3]

/** Faulty member 0 opens height 1 with "nothing" for two members. Only its own share can then complete a QC. */
function halfOpened(settings) {
  const scene = new Scene({ window: 1, ...settings })
  const agent = scene.corrupt(0)
  const header = nothing(0, true)
  const say = (to, body) => agent.send(to, { height: 1, ...body })
  const share = (kind) => agent.sign(1, { kind, view: 1, header })
  scene.start()
  agent.send([1, 3], agent.nothing(1))
  return {
    scene,
    agent,
    say,
    prepare: (to) => say(to, { kind: 'prepare-share', header, signature: share('prepare') }),
    commit: (to) => say(to, { kind: 'commit-vote', view: 1, signature: share('commit') })
  }
}

function slowValidate(scene, deltas = 20) {
  scene.world.conditions.jobMs = (_, { type }) => (type === 'validate' ? deltas * DELTA : 0)
  return scene
}

/** Faulty member 0 gives its value to a bare quorum, and trickles bytes to member 3 for ever. */
function starved(settings) {
  const scene = new Scene(settings)
  scene.corrupt(0, ({ send }) => ({
    send: (to, message) => send('payload' in message ? to.filter((member) => member !== 3) : to, message)
  }))
  const drip = () => {
    scene.world.node(3).handle({ type: 'progress', from: 0 })
    scene.world.after(DELTA / 2, drip)
  }
  scene.start().propose(0)
  drip()
  return scene
}

export const RULES = {
  'only a member that is still in the opening locks': {
    bug: ['opening/first-view.js', 'if (inOpening(store.state)) {', 'if (true) {'],
    scene() {
      const { scene, prepare } = halfOpened()
      scene.delay = ({ kind }) => (kind === 'prepare' ? 5 : undefined)
      assert(scene.run(20, () => scene.sends('view-change', 3).length > 0))
      prepare([3])
      scene.run(1)
      assert.deepEqual(scene.sends('commit-vote'), [])
    }
  },

  'a decision is relayed': {
    bug: ['height/deciding.js', 'this.#sendDecision(this.#context.runtime.others);', ''],
    scene() {
      const { scene, prepare, commit } = halfOpened()
      prepare([1, 3])
      commit([1])
      assert(scene.run(1, () => scene.ledger.reached(1)))
    }
  },

  'a dispersal certificate moves nobody out of the opening': {
    bug: [
      'height/deciding.js',
      'if (opening === undefined || !inOpening(state))\n            confirmer.listen();',
      'confirmer.listen();'
    ],
    scene() {
      // The opener is slow with its PREPARE, and a faulty member hands the same certificate round.
      const scene = new Scene({ size: LARGE, window: 1 })
      scene.corrupt(3, ({ send, others }) => ({
        send,
        receive(_, { kind, height, certificate }) {
          if (kind === 'prepare') send(others, { kind: 'confirm', height, certificate })
          return true
        }
      }))
      scene.delay = ({ kind, to }) => (kind === 'prepare' && to !== 3 ? 1 : undefined)
      scene.start().propose(0)
      assert(scene.decides(3))
      assert.deepEqual([...scene.sends('confirm'), ...scene.sends('view-change')], [])
    }
  },

  'a member that is past the opening resends what ended it': {
    bug: ['height/deciding.js', 'sync.resendFirst(peer);', ';'],
    scene() {
      // Member 3 hears nothing, while the faulty one helps the others as far as a certificate, and no further.
      const scene = new Scene({ window: 1 })
      const helps = ['view-completed', 'ack']
      scene.corrupt(0, ({ send }) => ({ send: (to, message) => helps.includes(message.kind) && send(to, message) }))
      scene.delay = ({ to }) => (to === 3 ? Infinity : undefined)
      scene.start().propose(1)
      assert(scene.run(20, () => scene.sends('confirm').length === 2))
      scene.world.node(0).crash()
      scene.run(1)
      scene.delay = () => undefined
      for (const member of [1, 2]) scene.world.node(member).handle({ type: 'connected', peer: 3 })
      assert(scene.run(60, () => scene.ledger.reached(1)))
    }
  },

  'a quorum that left with no lock releases a hidden one': {
    bug: ['agreement/voter.js', 'lock.view === 1 && signature', 'false && signature'],
    scene() {
      const { scene, agent, say, prepare } = halfOpened()
      prepare([3])
      // The leader hears from the faulty member before the locked one, and then needs the locked one's vote.
      scene.delay = ({ kind, from }) => (kind === 'view-change' && from === 3 ? 0.9 : undefined)
      say([1], { kind: 'view-change', view: 2, signature: agent.sign(1, UNLOCKED) })
      assert(scene.run(15, () => scene.ledger.reached(1)))
      assert.equal(scene.sends('commit-vote', 3)[0].view, 1)
      assert.equal(scene.headers[0].opened, false)
    }
  },

  'a member relays one new transfer for each height': {
    bug: ['transfer/turns.js', 'turn === undefined || turn.used', 'false || !turn'],
    scene() {
      const scene = new Scene({ size: LARGE })
      const agent = scene.corrupt(0)
      scene.start()
      for (const transfer of [1, 2, 3]) {
        const value = agent.value()
        const about = { height: 0, transfer }
        agent.send(CORRECT, { kind: 'admit', height: 1, member: 0, waits: false })
        agent.send(CORRECT, {
          kind: 'manifest',
          ...about,
          view: 1,
          header: agent.header(value, true),
          relays: CORRECT,
          open: []
        })
        for (const piece of [0, 1, 2]) {
          agent.send([piece + 1], {
            kind: 'piece',
            ...about,
            member: 0,
            piece,
            payload: value.subarray(20_000 * piece, 20_000 * (piece + 1))
          })
        }
        scene.run(0.5)
      }
      assert.deepEqual(
        scene.sends('piece').map(({ transfer }) => transfer),
        [1, 1, 1]
      )
    }
  },

  'an opener closes with "nothing" if nobody has the value that it was offered': {
    bug: ['opening/opener.js', "this.#state !== 'announced' || proposer === undefined || !this.#overdue", 'true'],
    scene() {
      const scene = new Scene({ size: LARGE })
      const agent = scene.corrupt(3)
      const value = agent.value()
      scene.start()
      agent.send([0], agent.offer(1, agent.header(value, true), value))
      assert(scene.run(4.5, () => scene.ledger.reached(1)))
      assert.deepEqual(scene.headers, [nothing(0, true)])
    }
  },

  'an opener does not close before enough members have answered': {
    bug: ['opening/opener.js', 'this.#answered.size < quorum && this.#lacking.size <= faulty', 'false'],
    scene() {
      // Answers take longer than the opener's 4δ, though the opening as a whole succeeds, so δ never grows.
      const scene = new Scene({ size: LARGE })
      scene.delay = ({ kind }) => (kind === 'ack' ? 5 : undefined)
      scene.start().propose(0)
      assert(scene.decides(100))
    }
  },

  'a LACK takes back the word that a member has a value': {
    bug: ['opening/opening.js', 'this.#offering.placed?.transfer?.takeBack(from);', ';'],
    scene() {
      const scene = new Scene({ size: LARGE })
      let boasted = false
      scene.corrupt(2, ({ send }) => ({
        send: (to, message) => message.kind !== 'have' && message.kind !== 'ack' && send(to, message),
        receive(from, { kind, height, transfer }) {
          if (kind === 'manifest' && !boasted) send([from], { kind: 'have', height, transfer })
          boasted ||= kind === 'manifest'
          if (kind === 'announce' && height > 1) send([...new Set([from, 0])], { kind: 'lack', height })
          return kind !== 'announce'
        }
      }))
      scene.delay = ({ kind, to }) => (kind === 'piece' && to === 3 ? 60 : undefined)
      scene.start().propose(0)
      assert(scene.decides(100))
      assert(scene.ledger.height <= 5, `${scene.ledger.height} heights`)
    }
  },

  'an opener waits for a new transfer only if the last one came in time': {
    bug: ['transfer/turns.js', 'return !this.#late.has(member);', 'return true;'],
    scene() {
      const scene = new Scene({ members: 7, size: LARGE, copyDeltas: 10 }).start()
      for (const copyDeltas of [10, 0.1, 0.1]) {
        scene.world.network.bytesPerMs = LARGE / (copyDeltas * DELTA)
        scene.propose(3)
        assert(scene.decides(30))
      }
      assert.deepEqual(
        scene.sends('admit').map(({ waits }) => waits),
        [true, false, true]
      )
    }
  },

  'a proposer has no more transfers open than the members keep': {
    bug: ['log/proposals.js', 'const most = maxOpenTransfers(parameters)', 'const most = Infinity'],
    scene() {
      const scene = new Scene({ size: LARGE, copyDeltas: 10 }).start()
      for (let count = 0; count < 10; count++) scene.propose(3)
      assert(scene.decides(130))
      assert.deepEqual(scene.sends('lost'), [])
    }
  },

  'a member waits for a decided value for a fixed time at most': {
    bug: ['retriever/retriever.js', 'deltas + 1 < this.#waitDeltas', 'true'],
    scene() {
      const scene = starved()
      assert(scene.run(11, () => scene.ledger.reached(1)))
      assert(scene.now > 4)
    }
  },

  'a member that lacks a value asks when the others are beyond its window': {
    bug: ['runtime/runtime.js', 'heights.size > faulty &&', 'false &&'],
    scene() {
      const scene = starved({ window: 2 })
      scene.load([1, 2])
      assert(scene.run(1, () => scene.ledger.reached(1)))
    }
  },

  'a height belongs to its owner, though it is benched': {
    bug: ['opening/opener.js', 'unheard ? this.#waiting.owed(height) : undefined', 'undefined'],
    scene() {
      const scene = new Scene({ members: 7, window: 4 })
      // Member 3 misses its first turn. It is further away than the others, so its offers never come first.
      scene.delay = ({ from, to, height }) =>
        from === 3 && height === 4 ? Infinity : from === 3 || to === 3 ? 0.1 : undefined
      scene.start().load([0, 1, 2, 4, 5, 6], 4)
      assert(scene.run(20, () => scene.ledger.reached(4)))
      assert.deepEqual(
        scene.head(0).offenders.map(({ member }) => member),
        [3]
      )
      const { benchedUntil } = scene.head(0).offenders[0]
      scene.propose(3)
      const id = Math.max(...scene.ledger.outstanding.keys())
      assert(scene.run(50, () => !scene.ledger.outstanding.has(id)))
      const height = scene.headers.findIndex(({ proposer, empty }) => proposer === 3 && !empty) + 1
      assert(height <= benchedUntil && height % 7 === 4, `height ${height}, benched until ${benchedUntil}`)
    }
  },

  'a value that has lost a height waits for its owner’s': {
    bug: ['log/proposals.js', 'proposal.lost && !safe', 'false'],
    scene() {
      // Member 0 holds each offer while it wakes the rest of the window. When the value is free again, the lowest height
      // that can take it is member 0's next.
      const scene = new Scene()
      scene.besiege(0, 2, OPENING_TACTICS.censor)
      scene.start().propose(2)
      assert(scene.decides(10))
    }
  },

  'a value that has lost a height wakes those up to its owner’s': {
    bug: ['log/placement.js', 'offering?.used === true ||', ''],
    scene() {
      const scene = new Scene({ members: 16 })
      scene.corrupt(0, (agent) => ({
        send() {},
        receive(_, { kind }) {
          if (kind === 'offer') agent.send(agent.others, agent.nothing(1))
          return false
        }
      }))
      scene.start().propose(8)
      assert(scene.decides(10))
    }
  },

  'the height at which a transfer starts is no loss, and a value wakes nothing while it travels': {
    bug: ['log/proposals.js', 'proposal.awaitedAt !== height', 'true'],
    scene() {
      const scene = new Scene({ size: LARGE, copyDeltas: 100 }).start()
      scene.propose(0)
      assert(scene.decides(200))
      assert.equal(scene.ledger.height, 2)
    }
  },

  'a proposer serves each member t stripes': {
    bug: ['transfer/stripe-sender.js', "due && this.#service === 'rationed' &&", 'false &&'],
    scene() {
      const scene = new Scene({ members: 7, size: LARGE, copyDeltas: 1 })
      scene.besiege(6, 0, VALUE_TACTICS.misrelay)
      scene.start().propose(0)
      assert(scene.decides(20))
      assert.equal(scene.sends('piece', 0).filter(({ to }) => to.includes(6)).length, 1 + 2)
    }
  },

  'timers stand still while a member’s own `validate` runs': {
    bug: ['opening/opening.js', '!inside.validations.excuses(1)', 'true'],
    scene() {
      const scene = slowValidate(new Scene()).start()
      scene.propose(0)
      assert(scene.decides(21))
      assert.deepEqual(
        scene.reports.filter(({ type }) => type === 'timeout'),
        []
      )
    }
  },

  'timers stand still only within a bound': {
    bug: ['runtime/validation.js', '<= MAX_STANDSTILL_DELTAS', '<= Infinity'],
    scene() {
      const scene = slowValidate(new Scene(), 400).start()
      scene.propose(0)
      assert(scene.run(140, () => scene.reports.some(({ type }) => type === 'timeout')))
    }
  },

  'a proposer and an opener send a value on before their own slow `validate` ends': {
    bug: ['runtime/validation.js', 'this.answered || this.#overdue, ', 'this.answered, '],
    scene() {
      const scene = slowValidate(new Scene()).start()
      scene.propose(3)
      assert(scene.decides(21))
      assert.equal(scene.ledger.height, 1)
    }
  },

  'a value that proves invalid is followed by "nothing", and only then rejected': {
    bug: [
      'opening/opener.js',
      "if (!valid && !context.closed)\n                    this.#giveUp(header.proposer, 'offer');",
      ''
    ],
    scene() {
      const scene = slowValidate(new Scene()).start()
      const rejectedAt = []
      scene.world.on.reject.push(() => rejectedAt.push(scene.now))
      scene.propose(3, scene.world.values.invalid(100))
      assert(scene.run(21, () => scene.ledger.reached(1)))
      assert.deepEqual(scene.headers, [nothing(0, true)])
      assert.equal(scene.sends('prepare-share', 1).length, 1)
      scene.run(1)
      assert.deepEqual(rejectedAt, [scene.sends('decide', 3)[0].at])
    }
  },

  'δ shrinks again, though a faulty opener keeps failing': {
    bug: ['log/schedule.js', '(marked ? head.calm : 0)', '0'],
    scene() {
      const scene = new Scene()
      const slowdown = () => scene.head(1)?.turns[0].slowdown ?? 0
      scene.besiege(0, 1, OPENING_TACTICS.stumble)
      scene.delay = () => 6
      scene.start().load(CORRECT)
      assert(scene.run(2000, () => slowdown() > 0))
      scene.delay = () => undefined
      const { height } = scene.ledger
      assert(scene.run(2000, () => slowdown() === 0 || scene.ledger.height > height + 400))
      assert.equal(slowdown(), 0)
    }
  }
}
