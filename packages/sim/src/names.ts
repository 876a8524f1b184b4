// The tables are typed by these names, and not the other way round, so that the public types show no internals.

export type ProtocolName = 'dare' | 'dare-paper' | 'quad' | 'stark'

export type ScenarioName =
  | 'good'
  | 'shift'
  | 'asynchrony'
  | 'recovery'
  | 'silent'
  | 'crash'
  | 'amnesia'
  | 'equivocate'
  | 'invalid'
  | 'just-quorum'
  | 'forge'
  | 'replay'
  | 'wrong-symbols'
  | 'flood'
  | 'late-votes'
  | 'twins'
  | 'false-status'
  | 'waiting-flood'
  | 'bad-offers'
  | 'bad-opener'
  | 'bad-relays'
  | 'mixed'
  | 'rubbish'
  | 'many-turns'
  | 'withhold'
  | 'siege'
  | 'checkpoints'
  | 'changes'

export type AdversaryName = Exclude<
  ScenarioName,
  'good' | 'shift' | 'asynchrony' | 'recovery' | 'siege' | 'checkpoints' | 'changes'
>
