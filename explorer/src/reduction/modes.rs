//! The ways to use a location, and which of them commute.
//!
//! Adding to a semaphore or a channel commutes with taking from it, wherever both can be done. Either
//! order leaves the same count and the same queue, gives the taker the same value, and keeps the other
//! operation possible. Two signals commute too, but two sends do not.

use ebbvm_machine::AccessKind;

/// A set of the following.
pub(super) type Modes = u8;

pub(super) const READ: Modes = 1;
pub(super) const WRITE: Modes = 2;
/// A `signal` or a `send`.
pub(super) const PUT: Modes = 4;
/// A `wait` or a `receive`.
pub(super) const TAKE: Modes = 8;

pub(super) const CHANGES: Modes = WRITE | PUT | TAKE;
pub(super) const ALL: Modes = READ | CHANGES;

/// How an access outside atomic blocks uses its location.
pub(super) fn of_access(kind: AccessKind) -> Modes {
    match kind {
        AccessKind::Signal | AccessKind::Send => PUT,
        AccessKind::Wait | AccessKind::Receive => TAKE,
        // Once it can be made it stays so, and it neither finds nor leaves anything.
        AccessKind::Handover => 0,
        _ => plain(kind.writes()),
    }
}

pub(super) fn plain(writes: bool) -> Modes {
    if writes { WRITE } else { READ }
}

/// The uses that a plain read or write has to keep its order with, or that may enable it.
pub(super) fn against_plain(writes: bool, is_enabled: bool) -> Modes {
    if writes && is_enabled { ALL } else { CHANGES }
}

/// The same for any access outside atomic blocks.
pub(super) fn against_access(kind: AccessKind, is_enabled: bool) -> Modes {
    match (kind, is_enabled) {
        (AccessKind::Signal, _) => READ | WRITE,
        (AccessKind::Send, true) => READ | WRITE | PUT,
        (AccessKind::Wait | AccessKind::Receive, true) => READ | WRITE | TAKE,
        (AccessKind::Handover, true) => 0,
        (AccessKind::Send | AccessKind::Handover, false) => WRITE | TAKE,
        (AccessKind::Wait | AccessKind::Receive, false) => WRITE | PUT,
        _ => against_plain(kind.writes(), is_enabled),
    }
}

/// Whether a count is so far from wrapping that the signals of a search cannot make it.
pub(super) fn is_far_from_wrapping(count: i64) -> bool {
    count.unsigned_abs() < 1 << 60
}
