//! The protocol that makes accesses to several cells one step, without a global lock.
//!
//! An atomic block claims each cell as it first touches it, and gives them all back at its end:
//! two-phase locking, with the stamps for locks. Meanwhile the block keeps each stamp itself, so its
//! accesses take the same turns that they would take one by one.
//!
//! Blocks cannot deadlock, because one waits for a cell only if that comes after all that it has
//! claimed. Otherwise it is undone, and starts again by claiming in order every cell that it has
//! met so far. Each such restart knows one more cell, so no block restarts for ever.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::SeqCst;

use rustc_hash::FxHashMap;

use super::cell::{Awaited, Stamp, StampWord, Turn, Word};
use super::location::WordAddress;
use super::reference::Reference;

/// Up to so many claims are found by a linear search, and more through a hash table.
const FEW: usize = 8;

/// Where a stamp is. All processes that can reach it have the same address for it, so the order
/// of addresses is the order of claiming.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct StampAddress {
    /// The number of ancestors that its owner has. On the shared heap, the index of its cell.
    pub(crate) generation: u32,
    /// On the shared heap, the reference to its object.
    pub(crate) address: WordAddress,
}

impl StampAddress {
    /// The output comes last in the order, so a block may always wait for it.
    pub(crate) const OUTPUT: StampAddress =
        StampAddress { generation: u32::MAX, address: WordAddress(0) };

    #[inline(always)]
    pub(crate) fn of_cell(reference: Reference, cell: usize) -> StampAddress {
        StampAddress { generation: cell as u32, address: WordAddress(reference.word()) }
    }

    /// The object and the cell, if it is on the shared heap.
    #[inline(always)]
    pub(crate) fn cell(self) -> Option<(Reference, usize)> {
        Some((Reference::of(self.address.0)?, self.generation as usize))
    }
}

/// A stamp that may stop being that of its cell, because the cell's object is freed. A `free`
/// claims every cell of its object, so that cannot happen while somebody else has the cell claimed.
pub(crate) trait Claimable: Copy {
    type Stamp: Word;

    fn stamp(&self) -> &Self::Stamp;
    fn is_gone(&self) -> bool;

    /// Claims the cell and gives the stamp that it had, unless it is gone or somebody else has it.
    #[inline(always)]
    fn claim_now(&self) -> Option<Stamp> {
        let found = self.stamp().try_claim()?;
        if self.is_gone() {
            self.stamp().release(found);
            return None;
        }
        Some(found)
    }

    /// The same, but it waits for whoever has the cell.
    #[inline(always)]
    fn claim(&self) -> Option<Stamp> {
        self.persist(Self::claim_now)
    }

    /// Tries until `attempt` gives something. The stamp of a cell that is gone may be held by a
    /// block that waits for this one, so that ends the waiting.
    #[inline(always)]
    fn persist<T>(&self, attempt: impl Fn(&Self) -> Option<T>) -> Option<T> {
        let mut attempts = 0;
        loop {
            let result = attempt(self);
            if result.is_some() || self.is_gone() {
                return result;
            }
            Self::Stamp::relax(attempts);
            attempts = attempts.saturating_add(1);
        }
    }
}

/// The stamp of a variable or of the output, which lasts.
impl<W: Word> Claimable for &W {
    type Stamp = W;

    #[inline(always)]
    fn stamp(&self) -> &W {
        self
    }

    #[inline(always)]
    fn is_gone(&self) -> bool {
        false
    }
}

/// The stamp of any cell.
#[derive(Clone, Copy)]
pub(crate) struct StampRef<'a> {
    pub(crate) word: &'a AtomicI64,
    /// On the shared heap, the header of the cell's object and the reference to that.
    pub(crate) object: Option<(&'a AtomicI64, Reference)>,
}

impl<'a> From<&'a AtomicI64> for StampRef<'a> {
    #[inline(always)]
    fn from(word: &'a AtomicI64) -> Self {
        StampRef { word, object: None }
    }
}

impl Claimable for StampRef<'_> {
    type Stamp = AtomicI64;

    #[inline(always)]
    fn stamp(&self) -> &AtomicI64 {
        self.word
    }

    #[inline(always)]
    fn is_gone(&self) -> bool {
        self.object.is_some_and(|(header, reference)| !reference.fits_header(header.load(SeqCst)))
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Claim {
    pub(crate) address: StampAddress,
    /// The stamp as the block found it.
    pub(crate) found: Stamp,
    /// The stamp after the block's turns so far.
    pub(crate) current: Stamp,
    pub(crate) usage: Usage,
}

/// What a block has done to a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    /// It has taken no turn there.
    None,
    Read,
    Written,
}

impl Claim {
    pub(crate) fn take_turn(&mut self, writes: bool) -> Turn {
        let (turn, next) = self.current.take_turn(writes);
        self.note(turn, next);
        turn
    }

    /// Takes note of a turn that has left the stamp as `next`.
    pub(crate) fn note(&mut self, turn: Turn, next: Stamp) {
        self.current = next;
        if matches!(turn, Turn::Write(_)) {
            self.usage = Usage::Written;
        } else if self.usage == Usage::None {
            self.usage = Usage::Read;
        }
    }

    /// Turns that take the cell from where a replayed block found it to where the block left it.
    pub(crate) fn net_turns(&self) -> impl Iterator<Item = Turn> + use<> {
        let version = self.current.version();
        let last_write = Turn::Write(Stamp::new(version.wrapping_sub(1), 0));
        let reads = std::iter::repeat_n(Turn::Read(version), self.current.reads() as usize);
        (self.usage == Usage::Written).then_some(last_write).into_iter().chain(reads)
    }

    /// What the stamp shows once all later accesses that conflict with the block are undone.
    pub(crate) fn awaits_for_undo(&self) -> Awaited {
        match self.usage {
            Usage::Written => Awaited::Stamp(self.current),
            Usage::None | Usage::Read => Awaited::Version(self.current.version()),
        }
    }
}

/// Another block has a cell that comes too early in the order to wait for, or the cell has just gone.
#[derive(Debug)]
pub(crate) struct Contended;

/// The cells of one block. Where only one process runs at a time, they are noted and not claimed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Claims {
    claims: Vec<Claim>,
    /// Once there are more than a few, the position of each.
    positions: FxHashMap<StampAddress, usize>,
    /// The last of their addresses in the order of claiming.
    highest: Option<StampAddress>,
    /// The cell that could not be had, which the next start claims with the others.
    contended: Option<StampAddress>,
}

impl Claims {
    pub(crate) fn all(&self) -> &[Claim] {
        &self.claims
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.claims.clear();
        self.highest = None;
        self.contended = None;
        if !self.positions.is_empty() {
            self.positions = FxHashMap::default();
        }
    }

    #[inline]
    fn position(&self, address: StampAddress) -> Option<usize> {
        if self.claims.len() <= FEW {
            return self.claims.iter().position(|claim| claim.address == address);
        }
        self.positions.get(&address).copied()
    }

    #[inline(always)]
    fn add(&mut self, address: StampAddress, found: Stamp) -> usize {
        self.claims.push(Claim { address, found, current: found, usage: Usage::None });
        self.highest = self.highest.max(Some(address));
        if self.claims.len() > FEW {
            self.index_positions();
        }
        self.claims.len() - 1
    }

    #[inline(never)]
    fn index_positions(&mut self) {
        let unindexed = self.claims.iter().enumerate().skip(self.positions.len());
        self.positions.extend(unindexed.map(|(position, claim)| (claim.address, position)));
    }

    pub(crate) fn has(&self, address: StampAddress) -> bool {
        self.position(address).is_some()
    }

    pub(crate) fn usage(&self, address: StampAddress) -> Usage {
        self.position(address).map_or(Usage::None, |position| self.claims[position].usage)
    }

    /// Finds or adds the note on a cell, without claiming the cell. A new note starts from `stamp`.
    pub(crate) fn entry(&mut self, address: StampAddress, stamp: Stamp) -> &mut Claim {
        let position = self.position(address).unwrap_or_else(|| self.add(address, stamp));
        &mut self.claims[position]
    }

    /// Claims a cell, unless the block has it already.
    #[inline]
    pub(crate) fn acquire(
        &mut self,
        address: StampAddress,
        stamp: impl Claimable,
    ) -> Result<&mut Claim, Contended> {
        if let Some(position) = self.position(address) {
            return Ok(&mut self.claims[position]);
        }
        let may_wait = Some(address) > self.highest;
        let Some(found) = (if may_wait { stamp.claim() } else { stamp.claim_now() }) else {
            self.contended = Some(address);
            return Err(Contended);
        };
        let position = self.add(address, found);
        Ok(&mut self.claims[position])
    }

    /// Takes back the turns of an attempt that has been undone. The cells stay claimed.
    pub(crate) fn forget_turns(&mut self) {
        for claim in &mut self.claims {
            claim.current = claim.found;
            claim.usage = Usage::None;
        }
    }

    /// Drops the notes on the cells whose objects no longer exist.
    pub(crate) fn retain(&mut self, exists: impl Fn(StampAddress) -> bool) {
        let contended = self.contended;
        let claims = std::mem::take(&mut self.claims);
        self.clear();
        self.contended = contended;
        for claim in claims.into_iter().filter(|claim| exists(claim.address)) {
            let position = self.add(claim.address, claim.found);
            self.claims[position] = claim;
        }
    }

    /// Gives all cells back, with the block's turns in their stamps. The notes on them stay.
    #[inline]
    pub(crate) fn release<C: Claimable>(&self, stamp_at: impl Fn(StampAddress) -> Option<C>) {
        for claim in &self.claims {
            stamp_at(claim.address).expect("a claimed cell stays").stamp().release(claim.current);
        }
    }

    /// After [`Contended`] and a release, claims in order every cell that the block has met.
    #[cold]
    pub(crate) fn reacquire<C: Claimable>(&mut self, stamp_at: impl Fn(StampAddress) -> Option<C>) {
        let known = self.claims.iter().map(|claim| claim.address);
        let mut addresses: Vec<_> = known.chain(self.contended).collect();
        addresses.sort_unstable();
        self.clear();
        for address in addresses {
            if let Some(found) = stamp_at(address).and_then(|stamp| stamp.claim()) {
                self.add(address, found);
            }
        }
    }

    /// Whether some cell has been written or freed since the block found it.
    pub(crate) fn is_outdated<C: Claimable>(
        &self,
        stamp_at: impl Fn(StampAddress) -> Option<C>,
    ) -> bool {
        let version = |cell: C| {
            let stamp = cell.persist(|cell| cell.stamp().unclaimed())?;
            (!cell.is_gone()).then_some(stamp.version())
        };
        let has_changed = |claim: &Claim| {
            stamp_at(claim.address).and_then(version) != Some(claim.found.version())
        };
        self.claims.iter().any(has_changed)
    }
}
