// Turns a fork of the tables back into inputs to the real code, and tells it line by line.
import { keyOf, type Member, type State, type Step } from './member.js'
import { Catalogue } from './memory.js'
import type { Signing } from './search.js'
import { byQuorum, COMMITS, namesOf, within } from './signatures.js'

/** What a member has to sign at one point of the fork, and the QCs that exist by then. */
type Goal = Signing & { time: number; qcs: number }

export function trace(member: Member, fork: Signing[]): string[] {
  const planned = [0, 0, 0]
  const goals = fork.map((signing, time): Goal => {
    const qcs = byQuorum(planned[0], planned[1], planned[2])
    planned[signing.member] |= signing.signs
    return { ...signing, time, qcs }
  })
  const ofMember = (index: number) => goals.filter((goal) => goal.member === index)
  const steps = [0, 1, 2].flatMap((index) => stepsTo(member, ofMember(index))).sort((a, b) => a.goal.time - b.goal.time)

  const signed = [0, 0, 0]
  const lines: string[] = []
  let qcs = 0
  for (const { goal, step } of steps) {
    const fresh = namesOf(step.signs & ~signed[goal.member]).join(' and ')
    lines.push(`Member ${goal.member} ${step.text}${fresh && `, and signs ${fresh}`}.`)
    signed[goal.member] |= step.signs
    const formed = byQuorum(signed[0], signed[1], signed[2]) & ~qcs
    for (const name of namesOf(formed)) lines.push(`  With the faulty member, a quorum has signed ${name}.`)
    qcs |= formed
  }
  return [...lines, `Fork: ${namesOf(qcs & (COMMITS[0] | COMMITS[1])).join(' and ')} each have a QC.`]
}

/** The fewest steps of the real code that meet one member's goals in turn. */
function stepsTo(member: Member, goals: Goal[]): { goal: Goal; step: Step }[] {
  const wanted = goals.reduce((all, { signs }) => all | signs, 0)
  const reached = new Catalogue<{ state: State; signed: number; path: { goal: Goal; step: Step }[] }>()
  reached.idOf('', { state: member.first, signed: 0, path: [] })
  for (const { state, signed, path } of reached.items) {
    const goal = goals.find(({ signs }) => !within(signs, signed))
    if (goal === undefined) return path
    for (const step of member.steps(state)) {
      if (!within(step.needs, goal.qcs) || !within(step.signs, wanted)) continue
      const next = { state: step.to, signed: signed | step.signs, path: [...path, { goal, step }] }
      reached.idOf(`${keyOf(next.state)} ${next.signed}`, next)
    }
  }
  const signings = goals.map(({ signs }) => namesOf(signs).join(' and ')).join(', then ')
  throw new Error(`The tables have a fork, but they are too coarse: no run of one member signs ${signings}`)
}
