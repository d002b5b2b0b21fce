//! How history leaves memory, and comes back.

/// The most bytes that a process gathers before it sends them to the archive.
pub(super) const CHUNK: usize = 64 << 10;

/// The most bytes that a child hands to its parent directly. It bounds how often a byte is copied.
pub(super) const INLINE: usize = 512;

/// Where chunks go to and come from. Nothing here fails: an instruction cannot stop half-way, so
/// trouble is reported on the side and the run ends at the next tick.
pub(crate) trait Archive {
    /// Whether there is anywhere to put chunks. If not, a process keeps all of its history.
    fn takes_chunks(&self) -> bool;
    /// Whether nothing is taken back but the attempts at atomic blocks.
    fn only_grows(&self) -> bool;
    /// Stores a chunk, and gives its id.
    fn put(&self, chunk: &[u8]) -> u64;
    /// The id that a chunk is to have in a finished history.
    fn settle(&self, id: u64) -> u64 {
        id
    }
    /// Appends a chunk of a stack to `into`, and tells whether it was found.
    fn stack_chunk(&self, id: u64, into: &mut Vec<u8>) -> bool;
    /// The same for a chunk of turns.
    fn turn_chunk(&self, id: u64, into: &mut Vec<u8>) -> bool;
    /// Counts bytes against the memory limit.
    fn charge(&self, bytes: usize);
    /// Ends the run, because its history is not one that the program can have made.
    fn damaged(&self, reason: &str);
}
