import { expect } from 'chai'
import { stage } from './scene.js'

describe('A member that has lost its store, and hears first of the committee that dropped it,', () => {
  /** A fifth member joins, is wiped, and is removed. It then starts with the secrets that `kept` picks from all that it has had. */
  function comeBack(kept: (name: string) => boolean) {
    const scene = stage()
    const { cluster, hosts, change, until } = scene
    const newcomer = hosts[4]
    const secrets = new Map()
    cluster.on.step.push(() => newcomer.secrets.forEach((secret, name) => secrets.set(name, secret)))
    newcomer.boot()
    change({ add: [newcomer] })
    scene.operators.asleep.add(newcomer)
    newcomer.wipe()
    change({ remove: [newcomer] })
    scene.wait(10)
    newcomer.secrets.clear()
    for (const [name, secret] of secrets) if (kept(name)) newcomer.secrets.set(name, secret)
    scene.lose(({ kind }) => kind === 'value')
    scene.operators.asleep.delete(newcomer)
    newcomer.boot()
    until(() => newcomer.seat.committee.number === 2)
    return { ...scene, retired: () => scene.operators.dismissed.has(newcomer) }
  }

  it('learns from the log that it may stop', () => {
    const { retired, lose, wait } = comeBack(() => false)
    wait(5)
    expect(retired()).to.be.false
    lose()
    wait(50)
    expect(retired()).to.be.true
  })

  it('knows it with no log, if it has kept pieces that never became a share', () => {
    const { retired, wait } = comeBack((name) => name.startsWith('piece'))
    wait(5)
    expect(retired()).to.be.true
  })
})
