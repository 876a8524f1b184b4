import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import tseslint from 'typescript-eslint'

/** Imports point one way. Each package may import only the packages listed for it. */
const mayImport = {
  core: [],
  crypto: ['core'],
  transport: [],
  stark: [],
  sim: ['core', 'crypto', 'stark'],
  service: ['core', 'crypto', 'transport'],
  machine: ['service', 'transport']
}

const importRule = (name, more = []) => [
  'error',
  {
    patterns: [
      {
        group: ['@dare-consensus/*', ...mayImport[name].map((allowed) => `!@dare-consensus/${allowed}`)],
        message: `${name} may import only: ${mayImport[name].join(', ') || 'no other package of this project'}.`
      },
      {
        regex: `^(\\.\\./)+(packages|examples|(${Object.keys(mayImport).join('|')})/(src|dist))/`,
        message: 'Import another package by its name.'
      },
      ...more
    ]
  }
]

/** Core's folders, in the order in which the protocol reads. Each may import only from those before it. */
const coreFolders = [
  ['model'],
  ['wire'],
  ['storage'],
  ['runtime'],
  ['sync'],
  ['disperser', 'agreement', 'retriever'],
  ['stark'],
  ['transfer'],
  ['opening', 'membership'],
  ['height', 'checkpoint'],
  ['log']
]

const impure = 'core is pure: time, randomness and I/O reach it as inputs and leave as effects.'

const portable = 'What only Node has belongs in platform/node.ts.'

/** The packages that run in a browser too, and those of their other files that only Node loads. */
const nodeOnly = {
  crypto: [],
  stark: ['files.ts', 'worker.ts'],
  transport: [],
  service: ['store/level/**', 'keys/files.ts'],
  machine: []
}

const outsideCore = { regex: '^(?!\\.|protons-runtime$|@dare-consensus/)', message: impure }

export default defineConfig(
  { ignores: ['**/dist/', '**/generated/', 'coverage/', 'docs/api/', '**/target/', 'test/release/0.1.0/'] },
  js.configs.recommended,
  { files: ['**/*.js'], languageOptions: { globals: globals.node } },
  { files: ['**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['{packages,examples}/*/src/**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreVoidReturningFunctions: true }]
    }
  },
  {
    // Chai's assertions, such as `expect(x).to.be.true`, are expressions.
    files: ['**/test/**/*.ts'],
    rules: { '@typescript-eslint/no-unused-expressions': 'off' }
  },
  Object.keys(mayImport).map((name) => ({
    files: [`packages/${name}/src/**/*.ts`],
    rules: { 'no-restricted-imports': importRule(name) }
  })),
  Object.entries(nodeOnly).map(([name, paths]) => ({
    files: [`packages/${name}/src/**/*.ts`],
    ignores: ['**/{platform,threads,level}/node.ts', ...paths.map((path) => `packages/${name}/src/${path}`)],
    rules: {
      'no-restricted-imports': importRule(name, [{ regex: '^(node:|classic-level$)', message: portable }]),
      'no-restricted-globals': [
        'error',
        ...['Buffer', 'process', 'setImmediate'].map((name) => ({ name, message: portable }))
      ]
    }
  })),
  {
    files: ['packages/core/src/**/*.ts'],
    rules: {
      'no-restricted-imports': importRule('core', [outsideCore]),
      'no-restricted-globals': [
        'error',
        ...['Date', 'Promise', 'crypto', 'performance', 'process', 'queueMicrotask', 'setInterval', 'setTimeout'].map(
          (name) => ({ name, message: impure })
        )
      ],
      'no-restricted-properties': ['error', { object: 'Math', property: 'random', message: impure }],
      'no-restricted-syntax': ['error', { selector: ':function[async=true], ImportExpression', message: impure }]
    }
  },
  coreFolders.flatMap((folders, index) => {
    const before = coreFolders.slice(0, index).flat()
    const later = {
      regex: `^\\.\\./(?!(${['generated', ...before].join('|')})/)`,
      message: `Of core's other folders, this one may import only: ${before.join(', ') || 'none'}.`
    }
    return folders.map((folder) => ({
      files: [`packages/core/src/${folder}/**/*.ts`],
      rules: { 'no-restricted-imports': importRule('core', [outsideCore, later]) }
    }))
  })
)
