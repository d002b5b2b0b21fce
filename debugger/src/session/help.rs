//! What `help COMMAND` says beyond the command's row in the list.

use super::explanation::{USUAL_WIDTH, wrap};

/// A paragraph on a command, with an example. It is empty if the row says it all.
pub(super) fn details(command: &str) -> String {
    let text = match command {
        "continue" | "reverse-continue" => {
            "With N it stops at the Nth breakpoint or watchpoint that is hit, as in `continue 3`."
        }
        "stepi" | "reverse-stepi" => {
            "A step is the least that a process can do, and has at most one shared access. The \
             answer says what was read or written."
        }
        "finish" => "If the call is of a function, the answer says what that has returned.",
        "goto" => {
            "STEP is a number from a report, or `end-N`. `cycle` is where the steps of a livelock \
             or of starvation start to repeat."
        }
        "break" => "For example `break 12`, `break push` or `break 12 if count > 2`.",
        "watch" => {
            "For example `watch count`, `watch a[3]` or `watch Node#1.next`. `watch count > 2` is \
             short for `watch count if count > 2`. It works in both directions."
        }
        "why" => {
            "With no place it names the cause of the failure, and shows the reads and writes that \
             led there, each with a step for `goto`. `why count` shows the last write of `count`, \
             and what that write had read. After either, `why` again goes further back."
        }
        "rollback" => {
            "`rollback count` undoes the last write of `count`, and `rollback process 0.2 3` the \
             last three steps of that process. Steps that depend on those are undone too, and all \
             others stay. `continue` takes them again, and after `diverge` they can go another way."
        }
        "diverge" => {
            "From here on steps are new. `process P` and `stepi` then say who goes next, and \
             `save` keeps the new run."
        }
        "choose" => "For example `choose 2`, or `choose 0.3` to have `notify` wake that process.",
        "probe" => "For example `probe on write count do print($old, $new) od`.",
        "process" => "P is a number from `processes`, such as `0.2`.",
        _ => return String::new(),
    };
    wrap("  ", text, USUAL_WIDTH)
}
