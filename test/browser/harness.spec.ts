import { expect } from 'chai'
import { browserRig } from './harness.js'
import type * as Storage from './pages/storage.js'

describe('the browser harness', () => {
  const rig = browserRig()

  it('passes on errors by name, and keeps a profile across a kill', async () => {
    const url = await rig.serve('storage.ts')
    const first = await rig.launch({ profile: 'kept' })
    const before = await first.open<typeof Storage>(url)
    expect(await before.call('read').catch(String)).to.equal('RangeError: There is no note')
    await before.call('write', 'Zoë')
    await first.kill()
    const after = await (await rig.launch({ profile: 'kept' })).open<typeof Storage>(url)
    expect(await after.call('read')).to.equal('Zoë')
  })
})
