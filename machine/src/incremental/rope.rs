//! A stack that is pieced together from the stacks of several runs, without copying them.
//!
//! Entries are differences and hold no position in the code or the frames, so a stretch of a stack
//! means the same wherever the same code runs on the same values.

use std::sync::{Arc, OnceLock};

use crate::history::{Error, Point, Store, Tape};

/// What one run has pushed itself: its chunks and their lengths, once it has ended.
type Strand = OnceLock<Vec<(u64, usize)>>;

#[derive(Clone, Debug)]
pub(crate) struct Piece {
    strand: Arc<Strand>,
    from: Point,
    to: Point,
}

#[derive(Default)]
pub(crate) struct Rope {
    pieces: Vec<Piece>,
    own: Arc<Strand>,
    /// What the run has pushed up to here is in `pieces`.
    taken: Point,
}

fn append(pieces: &mut Vec<Piece>, piece: &Piece) {
    match pieces.last_mut() {
        Some(last) if last.to == piece.from && Arc::ptr_eq(&last.strand, &piece.strand) => {
            last.to = piece.to
        }
        _ => pieces.push(piece.clone()),
    }
}

impl Rope {
    /// Takes in what the run has pushed up to `now`, and gives the number of pieces.
    pub(crate) fn cut(&mut self, now: Point) -> usize {
        let from = std::mem::replace(&mut self.taken, now);
        self.pieces.extend((from != now).then(|| Piece {
            strand: self.own.clone(),
            from,
            to: now,
        }));
        self.pieces.len()
    }

    /// The pieces since a cut, joined where they can be. They stay so, since no earlier cut that
    /// is still of use lies among them.
    pub(crate) fn since(&mut self, cut: usize, now: Point) -> &[Piece] {
        self.cut(now);
        let mut joined = Vec::new();
        self.pieces.drain(cut..).for_each(|piece| append(&mut joined, &piece));
        self.pieces.extend(joined);
        &self.pieces[cut..]
    }

    pub(crate) fn splice(&mut self, pieces: &[Piece], now: Point) {
        self.cut(now);
        self.pieces.extend_from_slice(pieces);
    }

    /// The whole stack, given all that the run has pushed itself.
    pub(crate) fn finish(
        mut self,
        Tape { mut chunks, tail }: Tape,
        store: &Store,
    ) -> Result<Tape, Error> {
        let end = Point { chunk: chunks.len(), offset: tail.len() };
        chunks.push(store.put(&tail).map_err(Error::Io)?.0);
        let lengths = chunks.into_iter().map(|id| Ok((id, store.length_of(id)?)));
        let strand = lengths.collect::<Result<_, Error>>()?;
        self.own.get_or_init(|| strand);
        let mut whole = Tape::default();
        for Piece { strand, from, to } in self.since(0, end) {
            let strand =
                strand.get().ok_or_else(|| Error::damaged("an earlier run did not end"))?;
            for (index, &(id, length)) in
                strand.iter().enumerate().take(to.chunk + 1).skip(from.chunk)
            {
                let start = if index == from.chunk { from.offset } else { 0 };
                let end = if index == to.chunk { to.offset } else { length };
                whole.chunks.extend(
                    (start < end).then(|| {
                        if end - start == length { id } else { store.slice(id, start..end) }
                    }),
                );
            }
        }
        Ok(whole)
    }
}
