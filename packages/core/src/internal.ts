// For this project's simulator alone, which depends on one exact version of core. Any of it may change in any release.
export { Agreement, type AgreementBody } from './dare/agreement.js'
export { DARE_PHASES, type Phases } from './dare/dare.js'
export { agreementLeader, leadsDispersal, viewsPerRotation } from './dare/leaders.js'
export { Log } from './log/replica.js'
export { Context } from './runtime/context.js'
