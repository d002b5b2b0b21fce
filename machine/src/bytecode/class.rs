//! Classes: what an object has for fields and methods.

use super::Pc;

#[derive(Clone, Debug, Default, Hash)]
pub struct Class {
    pub name: String,
    /// In order, as indices into [`super::Bytecode::names`].
    pub fields: Vec<u32>,
    /// From a field's name to its position.
    pub offsets: Lookup<u32>,
    /// By selector, which is a name too.
    pub methods: Lookup<Extent>,
}

/// Where a routine's code starts and ends, and the size of its frame.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct Extent {
    pub entry: Pc,
    pub exit: Pc,
    pub size: u32,
}

/// A hash table from small numbers, where the first probe nearly always hits.
#[derive(Clone, Debug, Default, Hash)]
pub struct Lookup<T>(Vec<(u32, T)>);

const VACANT: u32 = u32::MAX;

impl<T: Copy + Default> Lookup<T> {
    pub fn new(entries: Vec<(u32, T)>) -> Self {
        let mut table = vec![(VACANT, T::default()); (2 * entries.len() + 1).next_power_of_two()];
        let mask = table.len() - 1;
        for (key, value) in entries {
            let mut probes = (key as usize..).map(|probe| probe & mask);
            let free = probes.find(|probe| table[*probe].0 == VACANT).expect("half is vacant");
            table[free] = (key, value);
        }
        Lookup(table)
    }

    #[inline(always)]
    pub fn get(&self, key: u32) -> Option<T> {
        let mut probe = key as usize;
        loop {
            match *self.0.get(probe & self.0.len().wrapping_sub(1))? {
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
