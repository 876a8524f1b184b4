// What a function's own text shows, without parsing it. It says nothing of the functions that it calls.

const COMMENTS_AND_STRINGS = /\/\*[^]*?\*\/|\/\/.*|(["'`])(?:\\[^]|(?!\1)[^\\])*\1/g
const HEAD_AND_TERM_CALLS = /^[^(=]*\(|\.(?:plus|minus|times|eq|ne|lt|le|gt|ge)\(/g
/** Calls that run no code but what is written out here, and so hide no branch. */
const OPEN_CALLS = /(?:console\.\w+|Object\.\w+|\.push)\(|\.(?:map|flatMap|forEach)\((?=\s*(?:\(|[\w$]+\s*=>))/g
/** `if`, `for`, `while` and `switch` look like calls. */
const CALL_OR_BRANCH = /[\w$)\]]\s*\(|[?&|]|\[native code]/

const branches = (code: string): boolean => CALL_OR_BRANCH.test(code.replace(HEAD_AND_TERM_CALLS, '#'))

export class FunctionText {
  private readonly code: string

  constructor(fn: (...args: never[]) => unknown) {
    this.code = Function.prototype.toString.call(fn).replace(COMMENTS_AND_STRINGS, ' ')
  }

  /** False if it calls no helper, and has no `if`, loop, `?`, `&&` or `||`. */
  get mightBranch(): boolean {
    return branches(this.code.replace(OPEN_CALLS, '#'))
  }

  /** Whether it has `option && x || y`, an old way to write `option ? x : y`. */
  get choosesWithOr(): boolean {
    return /&&[^,;]*\|\|/.test(this.code)
  }

  get numbers(): number[] {
    return (this.code.match(/\b\d[\d_]*\b/g) ?? []).map((digits) => Number(digits.replaceAll('_', '')))
  }

  /** How many totals it writes out, if no option can choose between them. */
  get totals(): number | undefined {
    if (branches(this.code.replace(/}[\s)]*(?:&&|\|\|)/g, '}'))) return undefined
    return this.code.match(/[{,]\s*of\s*:/g)?.length
  }
}
