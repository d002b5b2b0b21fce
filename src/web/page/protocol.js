/**
 * What the server tells the page. It is private to the two, which always come from one binary.
 * What the page can ask is in ../request.rs.
 *
 * @typedef {"run" | "upload" | "download" | "goto" | "drive" | "visits" | "code" | "tidy" | "explore" | "load" | "stop" | "complete"} Question
 * @typedef {{library: boolean, uncall: boolean, seed: string, set: Binding[]}} Settings
 * @typedef {{action: "step", process: string, value?: string} | {action: "undo", process: string, from: number} | {action: "finish"}} Action
 * @typedef {Action & {step: number}} Move
 *
 * @typedef {{name: string, topic?: string, summary?: string, fault?: string | null, text: string, library: boolean}} Example
 * @typedef {{file: Example | null, examples: Example[], library: boolean, uncall: boolean, seed: string}} Greeting
 * @typedef {Partial<Settings> & {name: string, text: string, program: number, edit: number | null}} Opened Only a recording has an edit.
 * @typedef {[start: number, end: number, kind: string]} Span Offsets count UTF-16.
 * @typedef {[name: string, value: string]} Binding
 * @typedef {{message: string, line?: number, help?: string | null, span?: [number, number]}} Remark
 *
 * @typedef {object} Ending
 * @property {string} status
 * @property {string | null} message
 * @property {number | null} line
 * @property {string | null} values What a failed assertion has compared.
 * @property {Binding[]} vars
 * @property {string} output
 *
 * @typedef {object} Run
 * @property {number} edit
 * @property {"par" | "roopl"} language
 * @property {Remark[]} warnings
 * @property {{executed: number, reused: number}} [work]
 * @property {boolean} schedules Whether the program can run in more ways than one.
 * @property {[name: string, constant: string | null][]} inputs The names that can be set.
 * @property {"seed" | "search" | "recording"} origin
 * @property {string} [key] Which outcome of the search it is.
 * @typedef {Ending & Run} Outcome
 *
 * @typedef {Ending & {key: string}} Found
 * @typedef {{edit: number, outcomes: Found[], count: number, failures: number, states: number, gap: string | null, hint: string | null, over: boolean}} Explored
 *
 * @typedef {object} Row
 * @property {number} step
 * @property {number} until The step after it.
 * @property {string} process
 * @property {number} line
 * @property {string} text
 * @property {boolean} shared It is a transition, and not a private step or an ending.
 * @property {boolean} clue It is a part of the explanation.
 * @property {boolean} stale
 * @property {boolean} overwrites
 * @typedef {{rows: Row[], cut: boolean, roles: Record<string, string | null>, cause: string | null, ring: Binding[]}} Schedule
 *
 * @typedef {[from: number, to: number][]} Ranges
 * @typedef {{process: string, parent: string | null, lives: Ranges, daemon: Ranges, runs: Ranges, waits: Ranges, blocks: Ranges, choices: Ranges, merges: boolean}} Lane
 * @typedef {{process: string, operation: string, line: number, value: number, step: number}} Access
 * @typedef {{variable: string, first: Access, second: Access}} Race
 * @typedef {{from: number, to: number, level: number, name: string, backward: boolean}} Call
 * @typedef {{steps: number, lanes: Lane[], crowded: boolean, calls: Call[], cycle: number | null, races: Race[], schedule: Schedule}} Chart
 *
 * @typedef {object} Box
 * @property {string} id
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
 * @typedef {{call: string | null, line: number, variables: Binding[], held: Binding[]}} Frame
 * @typedef {object} Process
 * @property {string} process
 * @property {boolean} daemon
 * @property {number | null} line
 * @property {string} state
 * @property {boolean} able Whether it can step.
 * @property {[low: string, high: string] | null} choices
 * @property {Frame[]} frames Outermost first.
 * @property {number} omitted The frames that are left out after the first.
 * @typedef {{process: string, line: number, deeds: string[]}} Caption
 *
 * @typedef {object} Moment
 * @property {number} step
 * @property {string} process
 * @property {number} line
 * @property {number} instruction
 * @property {Process[]} processes
 * @property {Caption | null} last
 * @property {Caption | null} next
 * @property {[entry: string, path: string][]} values
 * @property {[entry: string, path: string][]} labels
 * @property {number} printed
 * @property {Graph} graph
 *
 * @typedef {{number: number, step: number, process: string | null}} Visit
 * @typedef {{line: number, count: number, listed: Visit[], marks: Record<string, Ranges>}} Visits
 * @typedef {{count: number, rows: [string, string][], inverse: {text: string, spans: Span[]} | null}} Code
 *
 * @typedef {object} Answers
 * @property {Greeting} greeting
 * @property {{edit: number, spans: Span[], language: Run["language"]}} colours
 * @property {{edit: number, errors: Remark[]}} errors
 * @property {Outcome} outcome
 * @property {Chart} chart
 * @property {Moment} moment
 * @property {Visits} visits
 * @property {Code} code
 * @property {Explored} explored
 * @property {{edit: number, states: number, seconds: number}} progress
 * @property {{edit: number}} single There is nothing to search.
 * @property {Ending & {refusal: string | null}} driven
 * @property {Opened} opened
 * @property {{content: string}} recording
 * @property {{offset: number, words: Binding[]}} completions
 * @property {{message: string}} trouble
 */
export {};
