// Where each fixture's stores stand, in the words of facts.ts: members 0 to 3, and then any observer. All begin with
// values at heights 1 and 2. Member 2 opens height 3, and leads its first view.

const at3 = (...facts: string[]) =>
  facts.map((each) => (each === '' ? 'delivered 2' : `delivered 2; height 3: ${each}`))

/** Member 2 has opened height 3 with a value of its own, and everyone has come this far. */
const allAt = (step: string, leader = 2) =>
  at3(
    ...[0, 1, 2, 3].map((member) => {
      const [view, ...votes] = step.startsWith('in view') ? step.split(', ') : ['', step]
      const facts = [member === 2 && 'offered', 'acknowledged', view, member === leader && 'proposed', ...votes]
      return facts.filter(Boolean).join(', ')
    })
  )

const LOCKED = 'voted, prepared in view 1, locked in view 1'

export function stepsIn(mode: string) {
  const stark = mode === 'stark'
  return {
    offered: at3('', '', '', 'offered'),
    acknowledged: at3('acknowledged', 'acknowledged', 'acknowledged', 'offered, acknowledged'),
    voted: allAt('voted'),
    prepared: allAt('voted, prepared in view 1'),
    locked: allAt(LOCKED),
    'later-dispersal-view': at3(
      'acknowledged, in dispersal view 2',
      'acknowledged, in dispersal view 2',
      'offered, acknowledged, in dispersal view 2',
      'acknowledged, in dispersal view 2'
    ),
    'later-view': allAt('in view 3, voted, prepared in view 3, locked in view 3', 0),
    // In DARE, a member that holds the value delivers as it decides.
    decided: stark
      ? [...at3(`${LOCKED}, decided in view 1`), ...allAt(`${LOCKED}, decided in view 1`).slice(1)]
      : [...at3(`${LOCKED}, decided in view 1`), 'delivered 3', 'delivered 3', 'delivered 3'],
    'contested-vote': at3(
      'acknowledged, voted nothing',
      'acknowledged, voted nothing',
      'offered, acknowledged, proposed, voted',
      'acknowledged'
    ),
    'contested-lock': [
      ...at3(...Array(2).fill('acknowledged, in view 2, prepared in view 1, locked in view 1')),
      ...(stark ? at3(`offered, acknowledged, proposed, ${LOCKED}, decided in view 1`) : ['delivered 3']),
      ...at3('acknowledged, in view 2, proposed nothing, voted nothing')
    ],
    'full-window': [0, 1, 2, 3].map((member) => {
      const own = (opener: number, votes: string) =>
        member === opener ? `offered, acknowledged, proposed, ${votes}` : `acknowledged, ${votes}`
      return [
        'delivered 2',
        `height 3: ${member === 2 ? 'offered, ' : ''}acknowledged`,
        `height 4: ${own(3, `${LOCKED}, decided in view 1`)}`,
        `height 5: ${own(0, LOCKED)}`,
        `height 6: ${own(1, 'voted')}`
      ].join('; ')
    }),
    behind: [...Array(3).fill('delivered 9; benched 3'), 'delivered 2'],
    'recovery-begun': [...at3('', '', ''), 'recovering'],
    recovering: [...at3('', '', ''), 'delivered 2; recovering until 10'],
    pruned: Array(4).fill('delivered 7; pruned below 5'),
    observer: [...Array(4).fill('delivered 4'), 'followed 3']
  }
}

export type Step = keyof ReturnType<typeof stepsIn>
