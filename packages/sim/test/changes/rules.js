// Rules of a change of members. Each has a scene that must pass, and bugs in core that a check must catch there.
import assert from 'node:assert/strict'
import { stateAt } from '../../dist/checkpoints/states.js'
import { Violation } from '../../dist/errors.js'
import { DELTA_MS, stage } from './scene.js'

const pieces = ({ secrets }) => [...secrets.keys()].filter((name) => name.startsWith('piece'))

export const RULES = {
  "only a member's latest approval stands": {
    bugs: [
      [
        'committees',
        'membership/rules.js',
        'state.approvals.filter((each) => each.member !== member)',
        '[...state.approvals]'
      ]
    ],
    scene() {
      const {
        hosts: [p0, p1, p2, p3],
        plan,
        approve,
        model
      } = stage()
      const [first, second] = [plan({ window: 3 }), plan({ window: 4 })]
      approve(first, p0)
      approve(second, p0)
      approve(first, p1, p2)
      assert.equal(p1.replica.membership.adoption, undefined)
      approve(first, p3)
      assert.equal(model.adoption.plan.terms.window, 3)
    }
  },

  'an approval from before a crash does not take the place of a later one': {
    bugs: [['committees', 'log/proposals.js', 'height <= this.entryFloor', 'false']],
    scene() {
      const {
        hosts: [p0, p1],
        plan,
        calls,
        lose,
        wait,
        level,
        until
      } = stage()
      wait(2)
      // With the first opener gone, it is offered at the second height.
      p1.handle({ type: 'disconnected', peer: p0.peerId })
      lose(() => true)
      calls.approve(p1, plan({ window: 3 }))
      wait(0.5)
      p1.crash()
      p1.boot()
      calls.approve(p1, plan({ window: 4 }))
      lose()
      until(() => calls.open.size === 0)
      wait(20)
      level(p0)
      const windows = p0.replica.membership.plans.map((each) => each.plan.terms.window)
      if (windows.join() !== '4')
        throw new Violation('committees', `The approval that stands has a window of ${windows}`)
    }
  },

  'an opener that restarts before it has judged an entry does not announce it': {
    bugs: [['blame', 'opening/opener.js', 'else if (header.protocol === true)', 'else if (false)']],
    scene() {
      const {
        hosts: [p0, p1],
        cluster,
        plan,
        calls,
        until
      } = stage()
      let named = false
      cluster.conditions.jobMs = (host) => (host === p0 && !named ? 2 * DELTA_MS : 0)
      cluster.on.effect.push((host, { message }) => (named ||= host === p0 && message?.kind === 'prepare-value'))
      calls.approve(p1, plan({ window: 3 }))
      until(() => named)
      p0.crash()
      p0.boot()
      until(() => calls.open.size === 0)
    }
  },

  'an adoption voids every approval': {
    bugs: [
      [
        'committees',
        'membership/rules.js',
        'approvals: [], plans: [], adoption: {',
        'approvals, plans: [], adoption: {'
      ]
    ],
    scene() {
      const {
        hosts: [p0, p1, p2, p3, absent],
        plan,
        approve,
        level
      } = stage()
      const [stuck, rival] = [plan({ add: [absent] }), plan({ window: 4 })]
      approve(rival, p3)
      approve(stuck, p0, p1, p2)
      approve(rival, p0, p1)
      level(p0)
      const { adoption, plans } = p0.replica.membership
      assert.equal(adoption.plan.members.length, 5)
      assert.deepEqual(
        plans.map(({ approvers }) => approvers),
        [[0, 1]]
      )
    }
  },

  'a new member signs one receipt for each adoption and dealer, and never replaces that piece': {
    bugs: [
      [
        'signing',
        'membership/recipient.js',
        'const stored = keyring.piece(current.number, height, dealer)',
        'const stored = undefined'
      ]
    ],
    scene() {
      const {
        hosts: [p0, p1, , p3],
        cluster,
        operators,
        model,
        plan,
        lose,
        until,
        wait
      } = stage({ faulty: [0] })
      const renewal = plan()
      let signed = false
      cluster.on.input.push(
        (host, { from, message }) => (signed ||= host === p0 && from === p1.peerId && message?.kind === 'receipt')
      )
      lose(({ kind }, from, to) => kind === 'dealing' && (from === p3 || to === p3))
      operators.pursue(renewal, () => signed)

      // After a restart, only the key store knows of the first dealing.
      p1.crash()
      p0.conduct.send = (to, message) => {
        cluster.network.send(p0, message.kind === 'dealing' ? to.filter((each) => each !== p1.peerId) : to, message)
      }
      p1.boot()
      wait(2)
      const terms = { occasion: new Uint8Array(32), members: 4, threshold: 3 }
      const other = cluster.scheme.resharing.deal(p0.secrets.get('share-0'), terms)
      const dealing = { adoption: model.adoption.height, secret: other.pieces[1], payload: other.commitments }
      cluster.network.send(p0, [p1.peerId], { kind: 'dealing', height: 0, ...dealing })
      wait(2)

      lose(({ kind }, from) => kind === 'dealing' && from === p3)
      until(() => p1.seat.committee.number === 1)
      assert.ok(model.current.dealers.includes(0))
      assert.ok(p1.replica.membership.hasShare)
    }
  },

  'replaying an old switch erases nothing current': {
    bugs: [['keys', 'membership/keyring.js', 'Number(dealtBy) < committee ||', 'Number(dealtBy) !== committee ||']],
    scene() {
      const {
        hosts: [p0, p1, p2, , absent],
        cluster,
        change,
        plan,
        approve,
        lose,
        until,
        level
      } = stage()
      // With no charter, it must pass through each committee.
      lose(({ kind }) => kind === 'charter-share')
      change()
      change()
      approve(plan({ add: [absent] }), p0, p1, p2)
      until(() => pieces(p1).length === 4)
      const before = new Map(p1.secrets)
      const [seats, writes] = [[], []]
      cluster.on.effect.push((host, { type, committee, job }) => {
        if (host === p1 && type === 'seat') seats.push(committee.number)
        if (host === p1 && job?.type === 'secret') writes.push(job.name)
      })
      p1.wipe()
      level(p1)
      until(() => !p1.recovering)
      assert.deepEqual(seats, [0, 1, 2])
      assert.deepEqual(writes, [])
      assert.deepEqual(p1.secrets, before)
    }
  },

  'the pieces of a plan that is replaced are erased': {
    bugs: [],
    scene() {
      const {
        hosts: [p0, p1, p2, , absent, newcomer],
        plan,
        approve,
        until,
        wait
      } = stage()
      newcomer.boot()
      approve(plan({ add: [absent, newcomer] }), p0, p1, p2)
      until(() => pieces(newcomer).length === 4)
      const old = pieces(p0)
      approve(plan({ add: [absent] }), p0, p1, p2)
      wait(10)
      assert.equal(newcomer.secrets.size, 0)
      assert.deepEqual(
        pieces(p0).map((name) => old.includes(name)),
        [false, false, false, false]
      )
    }
  },

  "a message is judged only once its height's committee is known": {
    bugs: [['blame', 'log/gate.js', 'timeless || (height >= fromHeight && height <= top)', 'true']],
    scene() {
      const {
        hosts: [p0, , , laggard, newcomer],
        cluster,
        annals,
        model,
        change,
        fill,
        lose,
        level
      } = stage()
      cluster.network.liveAddress = () => undefined
      lose(({ kind, height }, _, to) => {
        const last = model.committees[1]?.fromHeight - 1
        return to === laggard && last > 0 && (height === last || ['status', 'charter'].includes(kind))
      })
      change({ add: [newcomer], maxValueBytes: 1000 })
      fill(p0, annals.height + 2, 1000)
      fill(newcomer, annals.height + 2)
      assert.equal(laggard.seat.committee.number, 0)
      lose()
      level(laggard)
    }
  },

  "a recovering member follows the log, counts only the newest committee's answers, and voids its bound at a switch": {
    bugs: [
      ['signing', 'log/recovery.js', 'if (changed && this.#state', 'if (false && this.#state'],
      ['signing', 'log/log.js', 'this.#serve(from, message) || guest ?', 'this.#serve(from, message) ?']
    ],
    scene() {
      const { hosts, cluster, annals, calls, change, fill, lose, until, wait } = stage({ faulty: [1, 2, 3], window: 1 })
      const [victim, retired, newcomers] = [hosts[0], hosts.slice(1, 4), hosts.slice(4, 7)]
      change({ remove: retired, add: newcomers, window: 3 })
      fill(victim, annals.height + 8)
      wait(4)

      // It votes at a height that stays open, and forgets.
      const { height } = annals
      cluster.network.liveAddress = () => undefined
      lose(
        ({ kind }, from) =>
          kind === 'commit-vote' || ['view-completed', 'charter'].includes(kind) || (kind === 'reached' && from.correct)
      )
      calls.propose(newcomers[0], 8)
      wait(3)
      victim.wipe()
      const lie = { kind: 'reached', height: 1, view: victim.life }
      victim.boot()
      for (let round = 0; round < 120; round++) {
        for (const host of retired) cluster.network.send(host, [victim.peerId], lie)
        wait(1 / 2)
      }
      assert.equal(victim.replica.delivered, height)
      assert.deepEqual(victim.replica.recovering, { untilHeight: undefined })

      lose(({ kind }) => kind === 'commit-vote' || kind === 'view-completed')
      until(() => victim.replica.recovering.untilHeight !== undefined)
      assert.equal(victim.replica.recovering.untilHeight, height + 2 * 3)
      lose()
      until(() => !victim.recovering)
    }
  },

  "a recovering member's bound starts at the switch, if the answers are lower": {
    bugs: [],
    scene() {
      const {
        hosts: [victim, ...others],
        cluster,
        model,
        change,
        lose,
        until
      } = stage({ faulty: [1, 2, 3] })
      change({ window: 3 })
      until(() => others[0].replica.membership.charter !== undefined)
      lose(({ kind, certificate }) => kind === 'reached' && certificate !== undefined)
      victim.wipe()
      const answer = { kind: 'reached', height: 1, view: victim.life }
      victim.boot()
      until(() => victim.seat.committee.number === 1)
      cluster.run(DELTA_MS)
      for (const host of others) cluster.network.send(host, [victim.peerId], answer)
      until(() => victim.replica.recovering.untilHeight !== undefined)
      assert.equal(victim.replica.recovering.untilHeight, model.current.fromHeight - 1 + 2 * 3)
    }
  },

  'a checkpoint holds the standing approvals, the adoption and the published dealings': {
    bugs: [['committees', 'log/prefix.js', '...(membership && { membership }), ', '']],
    scene() {
      const {
        hosts: [p0, p1, p2, sleeper],
        operators,
        model,
        plan,
        approve,
        fill,
        lose,
        until,
        level,
        tenants
      } = stage({ prunes: true })
      operators.lull(sleeper)
      lose(({ kind }, from) => kind === 'dealing' && (from === p2 || from === sleeper))
      approve(plan({ remove: [sleeper] }), p0, p1, p2)
      until(() => model.adoption.dealings.length === 2)
      approve(plan({ window: 4 }), p1)
      fill(p0, 66)
      until(() => tenants.slice(0, 3).every(({ first }) => first > 64))
      operators.start(sleeper)
      level(sleeper)
      const { adoption, plans } = sleeper.replica.membership
      assert.deepEqual([adoption.dealers.toSorted(), plans[0].approvers], [[0, 1], [1]])
      lose(({ kind }, from) => kind === 'dealing' && from === p2)
      until(() => model.current.number === 1)
    }
  },

  'a checkpoint holds the adoption and the dealers behind the current committee': {
    bugs: [
      ['keys', 'membership/keyring.js', 'this.piece(number - 1, adoption, dealer)', 'this.piece(number - 1, 0, dealer)']
    ],
    scene() {
      const {
        hosts: [p0, , , sleeper],
        cluster,
        operators,
        plan,
        fill,
        lose,
        until,
        level,
        tenants
      } = stage({ prunes: true })
      operators.pursue(plan())
      operators.lull(sleeper)
      cluster.network.liveAddress = () => undefined
      lose(({ kind }) => kind === 'charter-share')
      fill(p0, 66)
      until(() => tenants.slice(0, 3).every(({ first }) => first > 64))
      assert.ok(!sleeper.secrets.has('share-1'))
      operators.start(sleeper)
      level(sleeper)
      until(() => sleeper.secrets.size === 1)
      assert.ok(sleeper.secrets.has('share-1'))
    }
  },

  'a checkpoint that straddles a change is signed with the current share': {
    bugs: [
      [
        'termination',
        'checkpoint/checkpoints.js',
        'this.#parts.attestations.settle(this.latest);\n        if (this.#user.member)',
        'if (false)'
      ]
    ],
    scene() {
      const { hosts, change, fill, lose, until } = stage({ members: 2, prunes: true })
      lose(({ kind, committee }) => kind === 'attest' && committee === undefined)
      fill(hosts[0], 64)
      change({ remove: [hosts[0]], add: [hosts[2]] })
      until(() => hosts[2].replica.checkpoints.held?.height === 64)
    }
  },

  'retired members may stop only once the new committee has decided a height': {
    bugs: [['retirement', 'membership/notary.js', ' || runtime.delivered < fromHeight', '']],
    scene() {
      const {
        hosts: [founder, ...spare],
        operators,
        model,
        plan,
        lose,
        until,
        wait
      } = stage({ members: 1 })
      lose(({ height }) => height >= model.committees[1]?.fromHeight)
      operators.pursue(plan({ remove: [founder], add: spare.slice(0, 2) }))
      wait(40)
      const { role, safeToStop } = founder.replica.membership
      assert.deepEqual([role, safeToStop, founder.secrets.size], ['retired', false, 0])
      lose()
      until(() => operators.dismissed.has(founder))
    }
  },

  "a newcomer that does not run the members' application holds up the change": {
    bugs: [['checkpoints', 'log/log.js', 'this.#checkpoints?.lacksApplication === true', 'false']],
    scene() {
      const {
        hosts: [p0, p1],
        cluster,
        plan,
        approve,
        fill,
        operators,
        wait,
        model
      } = stage({ members: 1, prunes: true })
      p1.checkpoints = { ...p1.checkpoints, application: undefined }
      // Its tenant hears nothing, and its alarm is a true one.
      for (const hook of [cluster.on.news, cluster.on.step]) {
        for (const [at, listener] of hook.entries())
          hook[at] = (host, ...rest) => host === p1 || listener(host, ...rest)
      }
      fill(p0, 70)
      operators.start(p1)
      approve(plan({ add: [p1], remove: [p0] }), p0)
      wait(100)
      if (model.committees.length > 1) throw new Violation('checkpoints', 'The state has left with the founder')
      assert.equal(p1.replica.membership.hindrance, 'other-application')
    }
  },

  "a new member that has skipped takes over only once it has the application's state": {
    bugs: [['termination', 'log/log.js', 'this.#awaitsState ?', 'false ?']],
    scene() {
      const {
        hosts: [p0, p1, heir],
        annals,
        operators,
        model,
        plan,
        fill,
        lose,
        until,
        wait,
        tenants
      } = stage({ members: 2, prunes: true })
      // It signs for both pieces, and is down while the founders certify a checkpoint and prune.
      let receipt
      lose((message, _, to) => message.kind === 'receipt' && to === p1 && (receipt = message))
      operators.pursue(plan({ remove: [p0, p1], add: [heir] }), () => model.adoption?.dealings.length === 1)
      operators.lull(heir)
      fill(p0, 66)
      until(() => tenants.slice(0, 2).every(({ first }) => first > 64))
      p1.handle({ type: 'message', from: heir.peerId, message: receipt })
      until(() => model.current.number === 1)
      lose(({ kind }) => kind === 'chunk')
      operators.start(heir)
      wait(100)
      lose()
      until(() => tenants[2].height >= model.committees[1].fromHeight && operators.dismissed.has(p0))
      assert.equal(tenants[2].state, stateAt(annals, tenants[2].height))
    }
  }
}
