import { memoryKeyStore } from '@dare-consensus/service'
import { expect } from 'chai'
import { addressOf, peerIdOf } from '../../service/test/hosts.js'
import { Relay } from '../../transport/test/relay.js'
import { cleanUp, startMachines, TestReplica, until } from './cluster.js'
import { counter } from './machines.js'

describe('a machine whose members change', () => {
  afterEach(cleanUp)

  it('names a newcomer as the caller of its commands', async () => {
    const { cluster, members } = await startMachines(counter, {
      members: 1,
      each: () => ({ keyStore: memoryKeyStore() })
    })
    const newcomer = new TestReplica(
      1,
      { machine: counter, cluster, keyStore: memoryKeyStore(), clients: {} },
      await Relay.start()
    )
    await newcomer.start()
    await members[0].app.execute(null)
    await members[0].app.consensus.approveChange({
      add: [`${addressOf(newcomer.relay.port)}/p2p/${await peerIdOf(1)}`]
    })
    await until(() => newcomer.app.consensus.status().role === 'member')
    expect(await newcomer.app.execute(null)).to.equal(2)
    expect(await members[0].app.query('caller')).to.equal(await peerIdOf(1))
  })
})
