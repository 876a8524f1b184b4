// The oldest versions that the manifests allow. The rehearsal installs and runs them, and test/packages.spec.ts holds
// the manifests to them.

/** The first of each line that has `zlib.crc32`. On Node 20, the first that can also `require` an ES module. */
export const NODES = ['20.19.0', '22.2.0']

/** Applications that already have libp2p. Each is installed as it was on its day, but for `later`. */
export const HOSTS = [
  {
    day: '2025-10-04',
    // Before 11.0.27 it can reset a socket that is closing, after which Node spins for ever when it should exit.
    later: ['@libp2p/tcp'],
    packages: {
      libp2p: '3.0.0',
      '@chainsafe/libp2p-noise': '17.0.0',
      '@chainsafe/libp2p-yamux': '8.0.0',
      '@libp2p/crypto': '5.1.10',
      '@libp2p/interface': '3.0.0',
      '@libp2p/mdns': '12.0.6',
      '@libp2p/peer-id': '6.0.0',
      '@libp2p/tcp': '11.0.27',
      '@multiformats/multiaddr': '13.0.1'
    }
  },
  {
    day: '2025-09-01',
    packages: {
      libp2p: '2.10.0',
      '@chainsafe/libp2p-noise': '16.1.4',
      '@chainsafe/libp2p-yamux': '7.0.4',
      '@libp2p/crypto': '5.1.8',
      '@libp2p/interface': '2.11.0',
      '@libp2p/peer-id': '5.1.9',
      '@libp2p/tcp': '10.1.19'
    }
  }
]
