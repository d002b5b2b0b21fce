//! The hash function behind all digests and keys. They never leave this process, so the function
//! may change between releases.

use std::hash::{DefaultHasher, Hash, Hasher};

pub(super) fn hash_of(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
