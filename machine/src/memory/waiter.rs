//! The cells of the record that stands for a process that waits on a condition, as the compiler lays
//! them out. It is the only predefined record.

/// The id of the process. The list is kept in the order of these, which no program can see.
pub(crate) const PROCESS: i64 = 0;
pub(crate) const NEXT: i64 = 1;
pub(crate) const NOTIFIED: i64 = 2;
