// Compiles the kernel into a TypeScript module that holds its bytes, so that nothing is read from disk at run time.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import asc from 'assemblyscript/asc'

const { error, stderr, binary } = await asc.compileString(readFileSync(new URL('kernel.ts', import.meta.url), 'utf8'), {
  enable: ['simd'],
  optimizeLevel: 3,
  shrinkLevel: 0,
  runtime: 'stub',
  importMemory: true
})
if (error) {
  console.error(`${stderr}The Reed-Solomon kernel did not compile: ${error.message}`)
  process.exit(1)
}

const folder = new URL('../src/generated/', import.meta.url)
mkdirSync(folder, { recursive: true })
writeFileSync(
  new URL('kernel.ts', folder),
  `// Generated from assembly/kernel.ts by \`npm run generate\`. Do not edit.
export const kernelBinary: Uint8Array = new Uint8Array([${binary.join(', ')}])
`
)
