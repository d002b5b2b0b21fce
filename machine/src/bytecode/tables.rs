//! The rows of the tables that go with the code.

use super::instr::Value;
use super::position::{Pc, Slot};

/// A range of bytes in the source, and the line it starts on. Line 0 is outside the source.
#[derive(Clone, Copy, Debug, Default, Hash, PartialEq, Eq)]
pub struct SourceLocation {
    pub line: u32,
    pub start: u32,
    pub end: u32,
}

/// What is known about one position and the instruction after it.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct Site {
    pub location: SourceLocation,
    pub scope: u32,
    /// The name of the location or construct that the instruction is about.
    pub subject: Option<u32>,
    /// No scratch slot is in use here, so the scope's slots are the whole frame. Going backward
    /// does not restore scratch: going forward from the last such position recomputes it.
    pub settled: bool,
    /// A statement or the test of a loop begins here.
    pub begins: bool,
    /// Nothing after this instruction reads the temporaries that it reads.
    pub last_use: bool,
    /// The variable of another frame that the instruction names by its slot.
    pub outer: Option<u32>,
    /// Set if the instruction belongs to a probe. `location` is then where the probe applies.
    pub advice: Option<Advice>,
    /// Ticks here are not counted.
    pub unmetered: bool,
    /// Set inside a predefined routine that is expanded where it is called. `location` is then the call.
    pub predefined: Option<Predefined>,
}

#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct Predefined {
    /// The routine, in the table of names.
    pub name: u32,
    /// A `ref` variable of the running frame, which stands for what the routine works on.
    pub subject: u32,
}

/// The code that tests all invariants. It is laid out like a branch of a `par` of the main program.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct Invariants {
    /// The position of its `par 0`.
    pub start: Pc,
    /// The position in the main program from which the outermost variables all exist.
    pub declared: Pc,
    /// It may read the shared heap, so every write there has to be checked.
    pub reads_heap: bool,
}

/// The last slot of a `ref` parameter that stands for a field, or for an element on the shared heap.
pub const FIELD_TARGET: i64 = -1;
pub const ELEMENT_TARGET: i64 = -2;

/// Where in the text of a probe an instruction comes from.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct Advice {
    /// The index of the text, among those that the probes were given in.
    pub source: u32,
    pub location: SourceLocation,
    /// The probe was woven in after the run was recorded, so it adds no turn and no step.
    pub late: bool,
}

/// Code that runs only if a condition came out one way.
#[derive(Clone, Debug, Hash)]
pub struct Guard {
    /// The settled position from which the condition is worked out.
    pub test: Pc,
    pub body: std::ops::Range<Pc>,
    pub condition: SourceLocation,
    /// Whether the body runs when the condition is true, or when it is false.
    pub held: bool,
}

/// Code with a frame of its own: the main program, a routine or a parallel branch.
#[derive(Clone, Debug, Default, Hash)]
pub struct Unit {
    /// The name of a routine. Other units have none.
    pub name: Option<String>,
    /// The unit is the compiled inverse of the routine.
    pub backward: bool,
    /// The number of slots in its frame.
    pub frame_size: u32,
    /// The number of its parameters.
    pub params: u32,
    /// How many units enclose this one in the source.
    pub level: u32,
    /// For a method, the name that each of its first slots points to, or an empty string.
    pub references: Vec<String>,
}

/// A declared variable.
///
/// A scalar or an element has a word for its value, then one for its holder if it is a lock, and
/// then one for its stamp if it is shared. An array's words are on the heap, and its two slots hold
/// their address and the length.
#[derive(Clone, Debug, Default, Hash)]
pub struct Variable {
    pub name: String,
    pub slot: Slot,
    pub array: bool,
    /// For an array of arrays, the number of its dimensions, and else 0. Its elements lie flat, row
    /// by row, and the length of each dimension is in a slot of its own behind the total length.
    pub dimensions: u32,
    /// It is a `ref` parameter, whose three slots say what it stands for.
    pub by_reference: bool,
    /// It is shared, and code inside an atomic block may use it, so every access claims its cell.
    pub guarded: bool,
    /// It may hold a reference, so its integers have 63 bits.
    pub holds_references: bool,
    /// An invariant may read it. All such variables take their turns on the output's stamp, so that
    /// whoever has claimed that sees them stand still.
    pub in_invariant: bool,
    /// Some `lock` or `unlock` names it.
    pub lock: bool,
    /// Some `lock` or `wait` names it, so a write may have to wake a process.
    pub awaited: bool,
    /// A descendant of its owner may write it, so the descendants' accesses take turns.
    pub shared: bool,
    /// Advice inside a `par` reads it, or runs on an access to it.
    pub observed: bool,
    /// A probe declares it, so the debugger does not show it.
    pub probe: bool,
}

impl Variable {
    /// The number of words for a scalar, or for each element of an array.
    pub fn words(&self) -> u32 {
        1 + u32::from(self.lock) + u32::from(self.shared)
    }

    /// The number of frame slots that the variable takes.
    pub fn width(&self) -> u32 {
        if self.by_reference {
            3
        } else if self.array {
            2 + self.dimensions
        } else {
            self.words()
        }
    }

    /// Whether the instructions that name it have an index.
    #[inline(always)]
    pub fn is_indexed(&self) -> bool {
        self.array | self.by_reference
    }

    /// The number of subscripts that it takes.
    #[inline]
    pub fn rank(&self) -> u32 {
        self.dimensions.max(self.array.into())
    }

    /// The slot with the length of one of an array's dimensions.
    #[inline]
    pub(crate) fn length_slot(&self, dimension: u32) -> Slot {
        if self.dimensions == 0 { self.slot + 1 } else { self.slot + 2 + dimension }
    }
}

/// A declared constant. The code has only its value, so this is for the debugger.
#[derive(Clone, Debug, Hash)]
pub struct Constant {
    pub name: String,
    pub value: i64,
    /// The offsets in the source of the block or routine that declares it.
    pub scope: std::ops::Range<u32>,
}

/// A row of the parallel-block table.
#[derive(Clone, Debug, Default, Hash)]
pub struct Par {
    pub name: String,
    pub fork: Pc,
    pub merge: Pc,
    /// The positions of the first and last instruction of each branch: its `par 0` and `par 1`.
    pub branches: Vec<(Pc, Pc)>,
    /// For `par each`, the first of two slots with the bounds. The one branch runs once for each
    /// value, which it finds in its slot 0.
    pub each: Option<Slot>,
    /// Whether each of `branches` is a daemon.
    pub daemons: Vec<bool>,
}

impl Par {
    /// Whether the child with this index, counted from 0, is a daemon.
    pub fn is_daemon(&self, child: u32) -> bool {
        self.daemons.get(child as usize % self.branches.len()) == Some(&true)
    }
}

/// A part of a printed line or of a failure's message.
#[derive(Clone, Debug, Hash)]
pub enum Piece {
    Text(Vec<u8>),
    /// A value in the notation of the language.
    Number(Value),
    /// Like `Number`, for a value that may refer to the shared heap.
    Word(Value),
    /// Like `Number`, with `<int>` in front of an integer.
    Typed(Value),
    /// An integer with no tag, even in a program whose words are tagged.
    Plain(Value),
    Context(Context),
    /// A side of the comparison that an assertion has failed on, with its source text. It is no part
    /// of the message, and goes into the report beside that.
    Side(String, Value),
}

impl Piece {
    pub fn value(&self) -> Option<Value> {
        match self {
            Piece::Number(value)
            | Piece::Word(value)
            | Piece::Typed(value)
            | Piece::Plain(value)
            | Piece::Side(_, value) => Some(*value),
            Piece::Text(_) | Piece::Context(_) => None,
        }
    }
}

/// What advice can print about where it runs.
#[derive(Clone, Copy, Debug, Hash)]
pub enum Context {
    Process,
    Path,
    Stack,
}

/// What a program's code uses, as far as that costs other programs nothing.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct Features {
    pub atomic_blocks: bool,
    /// `cas`, `exchange`, `fetch_add` or `try_lock`.
    pub atomic_operations: bool,
    pub choices: bool,
    pub references: bool,
    /// Advice inside a `par` depends on a `ref` parameter, and so perhaps on any variable.
    pub observed_references: bool,
    /// Records, arrays or channels on the shared heap.
    pub heap: bool,
    pub frees: bool,
    /// A lock may be a field or an element on that heap.
    pub locks_by_reference: bool,
    pub daemons: bool,
}
