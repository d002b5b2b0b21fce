//! The exit codes.

/// How a command ends. Of several results, the greatest is the one to report.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Exit {
    Success = 0,
    /// The program failed, or the command found what it looks for, such as a race.
    Failure = 1,
    /// The source, a file or a flag is wrong.
    BadInput = 2,
    Limit = 3,
    Interrupted = 130,
}
