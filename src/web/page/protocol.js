/**
 * What the server tells the page. It is private to the two, which always come from one binary.
 * What the page can ask is in ../request.rs.
 *
 * @typedef {{name: string, text: string, library: boolean}} Example
 * @typedef {{file: Example | null, examples: Example[], library: boolean, seed: string}} Greeting
 * @typedef {[start: number, end: number, kind: string]} Span Offsets count UTF-16.
 * @typedef {[name: string, value: string]} Binding
 * @typedef {{message: string, line?: number, help?: string | null, span?: [number, number]}} Remark
 *
 * @typedef {object} Ending
 * @property {string} status
 * @property {string | null} message
 * @property {number | null} line
 * @property {Binding[]} vars
 * @property {string} output
 *
 * @typedef {object} Run
 * @property {number} edit
 * @property {"par" | "roopl"} language
 * @property {Remark[]} warnings
 * @property {{executed: number, reused: number}} [work]
 * @property {number} [found] Its index among the outcomes of a search.
 * @typedef {Ending & Run} Outcome
 *
 * @typedef {{outcomes: Ending[], count: number, states: number, gap: string | null, endless: boolean}} Explored
 *
 * @typedef {[from: number, to: number][]} Ranges
 * @typedef {{process: string, parent: string | null, lives: Ranges, daemon: Ranges, runs: Ranges, waits: Ranges, blocks: Ranges, choices: Ranges, merges: boolean}} Lane
 * @typedef {{process: string, operation: string, line: number, value: number, step: number}} Access
 * @typedef {{variable: string, first: Access, second: Access}} Race
 * @typedef {{steps: number, lanes: Lane[], crowded: boolean, races: Race[]}} Chart
 *
 * @typedef {object} Box
 * @property {[column: number, row: number]} place
 * @property {string} title
 * @property {string | null} note
 * @property {boolean} array
 * @property {boolean} freed
 * @property {{variable: string, process: string | null}[]} names The variables that refer to it.
 * @property {[name: string, number: string | null][]} parts
 * @property {[label: string, to: number][]} edges
 * @typedef {{nodes: Box[], size: [columns: number, rows: number], cut: boolean}} Graph
 *
 * @typedef {object} Moment
 * @property {number} step
 * @property {string} process
 * @property {number} line
 * @property {number} instruction
 * @property {{process: string, daemon: boolean, line: number | null, state: string}[]} processes
 * @property {Binding[]} variables
 * @property {string[]} calls
 * @property {[entry: string, path: string][]} values
 * @property {[entry: string, path: string][]} labels
 * @property {string | null} choice The value that the next step chooses.
 * @property {number} printed
 * @property {Graph} graph
 *
 * @typedef {{number: number, step: number, process: string | null}} Visit
 * @typedef {{line: number, count: number, listed: Visit[], marks: Record<string, Ranges>}} Visits
 * @typedef {{count: number, rows: [string, string][], inverse: {text: string, spans: Span[]} | null}} Code
 *
 * @typedef {object} Answers
 * @property {Greeting} greeting
 * @property {{edit: number, spans: Span[]}} colours
 * @property {{edit: number, errors: Remark[]}} errors
 * @property {Outcome} outcome
 * @property {Chart} chart
 * @property {Moment} moment
 * @property {Visits} visits
 * @property {Code} code
 * @property {Explored} explored
 * @property {{message: string}} trouble
 */
export {};
