//! A stack that is pieced together from the stacks of several runs, without copying them.
//!
//! Entries are differences and hold no position in the code or the frames, so a stretch of a stack
//! means the same wherever the same code runs on the same values.

use std::sync::{Arc, OnceLock};

use crate::history::{Error, Point, Store, Tape};

/// The chunks of what one run has pushed itself. They are known once that run has ended.
type RunChunks = OnceLock<Vec<Chunk>>;

#[derive(Debug)]
struct Chunk {
    id: u64,
    length: usize,
}

/// A range of what one run has pushed.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    source: Arc<RunChunks>,
    from: Point,
    to: Point,
}

/// The stack of the current run, as pieces of its own pushes and of those of earlier runs.
#[derive(Default)]
pub(crate) struct Rope {
    pieces: Vec<Piece>,
    own: Arc<RunChunks>,
    /// What the run has pushed up to here is in `pieces`.
    last_cut: Point,
}

impl Piece {
    fn is_continued_by(&self, next: &Piece) -> bool {
        self.to == next.from && Arc::ptr_eq(&self.source, &next.source)
    }

    /// Appends the ids of the piece's chunks. A chunk that is only partly in it becomes a slice.
    fn append_ids(&self, store: &Store, ids: &mut Vec<u64>) -> Result<(), Error> {
        let Piece { source, from, to } = self;
        let chunks = source.get().ok_or_else(|| Error::damaged("an earlier run did not end"))?;
        for (index, chunk) in chunks.iter().enumerate().take(to.chunk + 1).skip(from.chunk) {
            let start = if index == from.chunk { from.offset } else { 0 };
            let end = if index == to.chunk { to.offset } else { chunk.length };
            if start >= end {
                continue;
            }
            let is_whole = end - start == chunk.length;
            ids.push(if is_whole { chunk.id } else { store.slice(chunk.id, start..end) });
        }
        Ok(())
    }
}

impl Rope {
    /// Makes a piece of what the run has pushed up to `now`, and returns the number of pieces.
    pub(crate) fn cut(&mut self, now: Point) -> usize {
        if self.last_cut != now {
            self.pieces.push(Piece { source: self.own.clone(), from: self.last_cut, to: now });
            self.last_cut = now;
        }
        self.pieces.len()
    }

    /// The pieces since a cut, joined where they can be. They stay joined, which is safe because
    /// stretches nest: no cut that is still of use lies among them.
    pub(crate) fn since(&mut self, cut: usize, now: Point) -> &[Piece] {
        self.cut(now);
        let mut joined: Vec<Piece> = Vec::new();
        for piece in self.pieces.drain(cut..) {
            match joined.last_mut() {
                Some(last) if last.is_continued_by(&piece) => last.to = piece.to,
                _ => joined.push(piece),
            }
        }
        self.pieces.extend(joined);
        &self.pieces[cut..]
    }

    /// Adds pieces of earlier runs on top of what this one has pushed up to `now`.
    pub(crate) fn splice(&mut self, pieces: &[Piece], now: Point) {
        self.cut(now);
        self.pieces.extend_from_slice(pieces);
    }

    /// The whole stack, given all that the run has pushed itself.
    pub(crate) fn finish(mut self, own: Tape, store: &Store) -> Result<Tape, Error> {
        let end = Point { chunk: own.chunks.len(), offset: own.tail.len() };
        // Later runs can refer only to what is in the store, so the tail goes there too.
        let (tail_id, _) = store.put(&own.tail).map_err(Error::Io)?;
        let mut chunks = Vec::new();
        for id in own.chunks.into_iter().chain([tail_id]) {
            chunks.push(Chunk { id, length: store.length_of(id)? });
        }
        self.own.get_or_init(|| chunks);

        let mut whole = Tape::default();
        for piece in self.since(0, end) {
            piece.append_ids(store, &mut whole.chunks)?;
        }
        Ok(whole)
    }
}
