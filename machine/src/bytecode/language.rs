//! The source language of a program, and what follows from it for the machine.

#[derive(Clone, Copy, Debug, Default, Hash, PartialEq, Eq)]
pub enum Language {
    /// The block-structured parallel language.
    #[default]
    Block,
    Roopl,
}

impl Language {
    /// Whether the low bit of a word tells an integer from a pointer. If not, a word is an
    /// integer of 64 bits.
    #[inline(always)]
    pub fn has_tagged_words(self) -> bool {
        self == Language::Roopl
    }

    /// Whether the heap holds objects, which `new` and `delete` make and end in any order. If
    /// not, it holds only the arrays of the blocks that are open.
    pub fn has_objects(self) -> bool {
        self == Language::Roopl
    }

    /// Whether a run can have more processes than process 0.
    pub fn has_processes(self) -> bool {
        self == Language::Block
    }

    /// Whether a run starts with the call of a main method.
    pub fn has_main_method(self) -> bool {
        self == Language::Roopl
    }
}
