import { describeStores } from './stores/goes-on.js'

describeStores('dare')
