//! Classes: the fields and methods of objects, and the tables that find them by name.

use super::position::Pc;

/// The most kinds of record that a program can have. A reference has room for no more.
pub const MOST_CLASSES: usize = (1 << 12) - 2;

/// A class of ROOPL++, or a kind of record, which has no methods.
#[derive(Clone, Debug, Default, Hash)]
pub struct Class {
    pub name: String,
    /// Only the inside of a predefined routine uses it.
    pub predefined: bool,
    /// The names of the fields in the order of their layout, as indices into
    /// [`super::Bytecode::names`].
    pub fields: Vec<u32>,
    /// The position of each field, by its name.
    pub offsets: Lookup<u32>,
    /// The code of each method, by its selector, which is a name too.
    pub methods: Lookup<Extent>,
}

/// Where a routine's code starts and ends, and the size of its frame.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct Extent {
    pub entry: Pc,
    pub exit: Pc,
    pub size: u32,
}

/// A hash table with linear probing. Its keys are small numbers and serve as their own hashes. It
/// is at most half full, so the first probe nearly always hits.
#[derive(Clone, Debug, Default, Hash)]
pub struct Lookup<T>(Vec<(u32, T)>);

/// The key of an empty bucket.
const VACANT: u32 = u32::MAX;

impl<T: Copy + Default> Lookup<T> {
    pub fn new(entries: Vec<(u32, T)>) -> Self {
        let buckets = (2 * entries.len() + 1).next_power_of_two();
        let mut table = vec![(VACANT, T::default()); buckets];
        let mask = table.len() - 1;
        for (key, value) in entries {
            let mut probe = key as usize & mask;
            while table[probe].0 != VACANT {
                probe = (probe + 1) & mask;
            }
            table[probe] = (key, value);
        }
        Lookup(table)
    }

    #[inline(always)]
    pub fn get(&self, key: u32) -> Option<T> {
        // The default table has no buckets, and every probe of it is out of range.
        let mask = self.0.len().wrapping_sub(1);
        let mut probe = key as usize;
        loop {
            match *self.0.get(probe & mask)? {
                (found, value) if found == key => return Some(value),
                (VACANT, _) => return None,
                _ => probe += 1,
            }
        }
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = T> + '_ {
        self.0.iter().filter(|(key, _)| *key != VACANT).map(|(_, value)| *value)
    }
}
