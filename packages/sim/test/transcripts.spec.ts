// The main paths as text. After a change of behaviour, run with UPDATE=1 and read the diff.
import { readFileSync, writeFileSync } from 'node:fs'
import { expect } from 'chai'
import type { ProtocolName } from '../src/index.js'
import { transcribe } from '../src/transcript.js'
import { passing } from './passing.js'
import { DELTA, Stage } from './stage.js'

type Write = (line: string) => void

/** Directs one height, in which every message takes δ. */
function directed(protocol: ProtocolName, direct: (stage: Stage) => void) {
  return (write: Write) => {
    const stage = new Stage(protocol, { window: 1 })
    stage.delayMs = DELTA
    stage.world.lastHeight = 1
    transcribe(stage.world, write)
    direct(stage)
    stage.untilDelivered(1)
  }
}

const PATHS: Record<string, (write: Write) => void> = {
  opening: (transcript) => passing({ size: 1000 }, { transcript }),
  offer: (transcript) => passing({ size: 1000, proposers: 'one' }, { transcript }),
  transfer: (transcript) => passing({ size: 30_000, proposers: 'one', delayMs: DELTA / 10 }, { transcript }),
  paper: (transcript) => passing({ protocol: 'dare-paper', size: 1000 }, { transcript }),
  shift: (transcript) => passing({ protocol: 'dare-paper', scenario: 'shift', size: 1000 }, { transcript }),
  'quad-shift': (transcript) => passing({ protocol: 'quad', scenario: 'shift', size: 1000 }, { transcript }),
  stark: (transcript) => passing({ protocol: 'stark', size: 1000, proposers: 'one' }, { transcript }),
  'stark-shift': (transcript) => passing({ protocol: 'stark', scenario: 'shift', size: 1000 }, { transcript }),
  'silent-opener': directed('dare', (stage) => {
    stage.corrupt([0])
    stage.start()
    stage.propose(1)
  }),
  retrieval: directed('dare', (stage) => {
    stage.corrupt([0], ({ send }) => ({
      send: (to, message) => send('payload' in message ? to.filter((member) => member !== 3) : to, message)
    }))
    stage.start()
    stage.propose(0)
  }),
  'restart-and-catch-up': directed('dare', (stage) => {
    stage.start()
    stage.propose(0)
    stage.wait(1.5)
    stage.world.node(3).crash()
    stage.wait(10)
    stage.world.node(3).boot()
  })
}

describe('the transcript', () => {
  for (const [name, play] of Object.entries(PATHS)) {
    it(`of ${name} is as recorded`, () => {
      const lines: string[] = []
      // Each arrival follows from a send, and would triple the length.
      play((line) => line.includes(' <- ') || lines.push(line))
      const text = `${lines.join('\n')}\n`
      const file = new URL(`transcripts/${name}.txt`, import.meta.url)
      if (process.env.UPDATE === '1') writeFileSync(file, text)
      expect(text).to.equal(readFileSync(file, 'utf8'))
    })
  }
})
