//! Three-address bytecode and the tables that go with it.

mod class;
mod facts;
mod instr;
mod language;
mod listing;
mod scope;
mod verify;

pub use class::{Class, Extent, Lookup};
pub use facts::{AccessKind, Address, Role, StaticAccess};
pub use instr::{Instr, Inverse, Operand, Target, Value};
pub use language::Language;
pub use listing::Line;
pub use scope::{Entered, Scope};
pub use verify::{Invalid, Verified};

/// A word of the running frame.
pub type Slot = u32;

/// A position between instructions: at `pc`, instruction `pc` is next going forward and the
/// inverse of instruction `pc - 1` is next going backward.
pub type Pc = u32;

/// The `hops` of a variable in the outermost frame, which needs no walk along static links.
pub const GLOBAL: u32 = u32::MAX;

/// A compiled program.
#[derive(Clone, Debug, Default, Hash)]
pub struct Bytecode {
    pub language: Language,
    pub code: Vec<Instr>,
    /// One for each position, so one more than there are instructions.
    pub sites: Vec<Site>,
    /// Unit 0 is the main program.
    pub units: Vec<Unit>,
    pub scopes: Vec<Scope>,
    pub variables: Vec<Variable>,
    /// The parallel-block table.
    pub pars: Vec<Par>,
    /// For each label with several ways in, a run of the positions that control may come from.
    pub ways: Vec<Pc>,
    /// The variables or fields that can be given an initial value.
    pub inputs: Vec<String>,
    pub classes: Vec<Class>,
    pub texts: Vec<Vec<Piece>>,
    /// The conditions of the source, inner ones first.
    pub guards: Vec<Guard>,
    /// Names of constructs and of places.
    pub names: Vec<String>,
    /// Advice may run inside a `par`. It is atomic because the processes then share one thread.
    pub serial: bool,
    /// Such advice takes turns, so all shared accesses take theirs on one stamp: the output's.
    pub total_order: bool,
}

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
    /// The name of the place or construct that the instruction is about.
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
    /// The instruction is a probe's. Then `location` is where the probe applies.
    pub advice: Option<Advice>,
    /// Ticks here are not counted.
    pub unmetered: bool,
}

/// A place in the text of a probe.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct Advice {
    /// Which of the texts.
    pub source: u32,
    pub location: SourceLocation,
    /// It was woven in after the run was recorded, so it adds no turn and no step.
    pub late: bool,
}

/// Code that runs only if a condition came out one way.
#[derive(Clone, Debug, Hash)]
pub struct Guard {
    /// The settled position from which the condition is worked out.
    pub test: Pc,
    pub body: std::ops::Range<Pc>,
    pub condition: SourceLocation,
    pub held: bool,
}

/// Code with a frame of its own: the main program, a routine or a parallel branch.
#[derive(Clone, Debug, Default, Hash)]
pub struct Unit {
    /// A routine's name.
    pub name: Option<String>,
    /// It is the compiled inverse of the routine.
    pub backward: bool,
    pub frame_size: u32,
    pub params: u32,
    /// How many units enclose this one in the source.
    pub level: u32,
    /// For a method, the name that each of its first slots points to. Some have none.
    pub references: Vec<String>,
}

/// A variable takes one word in each of its planes: the value, then the holder if it is a lock,
/// then the stamp if it is shared. An array's planes are on the heap, and its two slots hold
/// their address and length.
#[derive(Clone, Debug, Default, Hash)]
pub struct Variable {
    pub name: String,
    pub slot: Slot,
    pub array: bool,
    /// Some `lock` or `unlock` names it.
    pub lock: bool,
    /// Some `lock` or `wait` names it, so a write may have to wake a process.
    pub awaited: bool,
    /// A descendant of its owner may write it, so shared accesses to it are ordered.
    pub shared: bool,
    /// Advice inside a `par` reads it, or runs on an access to it.
    pub observed: bool,
    /// It is a probe's own.
    pub probe: bool,
}

impl Variable {
    pub fn planes(&self) -> u32 {
        1 + u32::from(self.lock) + u32::from(self.shared)
    }

    /// The number of frame slots it takes.
    pub fn width(&self) -> u32 {
        if self.array { 2 } else { self.planes() }
    }
}

/// A row of the parallel-block table.
#[derive(Clone, Debug, Default, Hash)]
pub struct Par {
    pub name: String,
    pub fork: Pc,
    pub merge: Pc,
    /// The `par 0` and `par 1` of each branch.
    pub branches: Vec<(Pc, Pc)>,
    /// For `par each`, the first of two slots with the bounds. The one branch runs once for each
    /// value, which it finds in its slot 0.
    pub each: Option<Slot>,
}

/// A part of a printed line or of a failure's message.
#[derive(Clone, Debug, Hash)]
pub enum Piece {
    Text(Vec<u8>),
    Number(Value),
    /// Like `Number`, with `<int>` in front of an integer.
    Typed(Value),
    /// An integer with no tag, even in a program with classes.
    Plain(Value),
    Context(Context),
}

/// What advice can print about where it runs.
#[derive(Clone, Copy, Debug, Hash)]
pub enum Context {
    Process,
    Path,
    Stack,
}

impl Bytecode {
    pub fn end(&self) -> Pc {
        self.code.len() as Pc
    }

    pub fn site(&self, pc: Pc) -> &Site {
        &self.sites[pc as usize]
    }

    pub fn unit_at(&self, pc: Pc) -> u32 {
        self.scopes[self.site(pc).scope as usize].unit
    }

    pub fn unit(&self, pc: Pc) -> &Unit {
        &self.units[self.unit_at(pc) as usize]
    }

    pub fn subject(&self, pc: Pc) -> &str {
        self.site(pc).subject.map_or("", |name| &self.names[name as usize])
    }

    /// Whether a process can stand at `pc`. The seams between units are not such positions.
    pub(crate) fn is_inside(&self, pc: Pc) -> bool {
        pc <= self.end() && (pc == 0 || self.unit_at(pc - 1) == self.unit_at(pc))
    }
}
