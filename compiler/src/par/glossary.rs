//! What the keywords and the predefined names mean, for an editor to show.

use crate::syntax::Entry;

#[rustfmt::skip]
pub(super) const KEYWORDS: [Entry; 29] = [
    ("begin", "begin declarations statements end", "A block, with names of its own."),
    ("var", "var x, y = 1, a[10], b = [1, 2];", "Declares variables and arrays. They start at 0."),
    ("const", "const n = 3;", "A number that is known at compile time. `--set` replaces an outermost one."),
    ("record", "record Node(value, next);", "A kind of record on the shared heap. `Node(1, nil)` makes one."),
    ("invariant", "invariant condition;", "Must be true after every step, for as long as process 0 is in a `par`."),
    ("remove", "remove x", "Spells out that a block frees its variable."),
    ("proc", "proc name(a, ref b) is statements end", "A routine with no result."),
    ("func", "func name(a, ref b) is statements return value", "A routine with a result."),
    ("ref", "ref name", "A parameter that stands for the caller's variable, element, field or array."),
    ("return", "return value", "Leaves the routine. The value must start on the same line."),
    ("call", "call name(arguments)", "Calls a routine. The word may be left out."),
    ("skip", "skip", "Does nothing."),
    ("if", "if a then … elif b then … else … fi", "Runs the first part whose condition is not 0."),
    ("while", "while condition do … od", "Repeats for as long as the condition is not 0."),
    ("for", "for i = first to last do … od", "Counts upward. Both bounds are included."),
    ("break", "break", "Leaves the innermost loop."),
    ("continue", "continue", "Goes on with the next pass of the innermost loop."),
    ("par", "par … || … rap", "Runs each branch as a process, and waits for all of them."),
    ("each", "par each i = first to last do … rap", "Runs one process for each value."),
    ("daemon", "par daemon … || … rap", "A branch that serves the others, and need not end."),
    ("atomic", "atomic … end", "One step: no other access falls inside it."),
    ("await", "await condition", "Waits until the condition is true, and tests all of it in one step."),
    ("progress", "progress", "Marks useful work in a loop that is meant to go on for ever."),
    ("print", "print(\"x is\", x)", "Prints a line, with spaces between the arguments."),
    ("assert", "assert condition, \"message\", x", "Fails the run if the condition is 0."),
    ("lock", "lock m; … unlock m", "Waits until the lock is free and takes it; `unlock` gives it back."),
    ("wait", "wait s; … signal s", "A semaphore: `wait` waits until it is positive and subtracts 1; `signal` adds 1."),
    ("not", "not a", "1 if the operand is 0, and else 0."),
    ("and", "a and b or c", "Logic. The right operand is evaluated only if it matters."),
];

#[rustfmt::skip]
pub(super) const CONSTANTS: [Entry; 3] = [
    ("true", "const true = 1", "Any number but 0 counts as true."),
    ("false", "const false = 0", "Only 0 counts as false."),
    ("nil", "const nil = 0", "The reference to nothing."),
];

#[rustfmt::skip]
pub(super) const ROUTINES: [Entry; 18] = [
    ("min", "func min(a, b)", "The lesser of two numbers."),
    ("max", "func max(a, b)", "The greater of two numbers."),
    ("abs", "func abs(a)", "The absolute value."),
    ("len", "func len(array)", "The length of an array."),
    ("choose", "func choose(low, high)", "Any integer from `low` to `high`. A search tries each."),
    ("cas", "func cas(ref x, old, new)", "In one step: if `x == old`, stores `new` and gives 1. Otherwise gives 0."),
    ("exchange", "func exchange(ref x, new)", "In one step, stores `new` and gives the old value."),
    ("fetch_add", "func fetch_add(ref x, n)", "In one step, adds `n` and gives the old value."),
    ("try_lock", "func try_lock(ref m)", "Takes the lock and gives 1 if it is free. Otherwise gives 0."),
    ("array", "func array(length)", "A new array of zeros on the heap."),
    ("free", "proc free(record)", "Frees a record or an array. Any later use of it is an error."),
    ("channel", "func channel(room)", "A new first-in, first-out channel that holds up to `room` values."),
    ("send", "proc send(channel, value)", "Waits for room, and adds the value. With room 0 it also waits until that is taken."),
    ("receive", "func receive(channel)", "Waits for a value, and takes it."),
    ("pending", "func pending(channel)", "The number of values that a channel holds."),
    ("cond_wait", "proc cond_wait(ref c, ref m)", "Unlocks `m` and joins the waiters of `c`, in one step. Once notified, locks `m`."),
    ("notify", "proc notify(ref c)", "Wakes any one waiter of `c`, if there is one."),
    ("notify_all", "proc notify_all(ref c)", "Wakes all waiters of `c`."),
];
