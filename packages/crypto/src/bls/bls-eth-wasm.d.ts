// The package declares only its index, which joins these two.
declare module 'bls-eth-wasm/src/bls.js' {
  export default function setUp(createModule: unknown): typeof import('bls-eth-wasm')
}

declare module 'bls-eth-wasm/src/bls_c.js' {
  const createModule: unknown
  export default createModule
}
