//! A process as a debugger sees it: frames, variables by name, and values.

use super::access::Access;
use super::state::Process;
use crate::bytecode::{Bytecode, Entered, Instr, Pc, Slot, SourceLocation, Unit};
use crate::memory::{Location, ProcessId, ProcessNumber, WordAddress, pointer};

#[derive(Clone, Copy)]
pub struct ProcessView<'a> {
    pub(crate) process: &'a Process,
    pub(crate) bytecode: &'a Bytecode,
}

#[derive(Clone, Copy)]
pub struct FrameView<'a> {
    /// The process whose frame it is.
    pub view: ProcessView<'a>,
    pub pc: Pc,
    /// Its process's [`ProcessView::depth`] while it is the running frame.
    pub depth: u64,
    base: u32,
}

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Cell(Location),
    /// With its first element and its length.
    Array(Location, i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Number(i64),
    /// With its first field.
    Object(Location),
    Array(Location, i64),
}

impl<'a> ProcessView<'a> {
    #[inline]
    pub fn id(self) -> ProcessId {
        self.process.id
    }

    pub fn bytecode(self) -> &'a Bytecode {
        self.bytecode
    }

    pub fn number(self) -> ProcessNumber {
        self.process.number()
    }

    pub fn path(self) -> String {
        self.process.path(0, self.bytecode)
    }

    /// The innermost line that it is on, or 0.
    pub fn line(self) -> u32 {
        self.process.line(self.bytecode)
    }

    /// The calls under way, in it and in its ancestors.
    pub fn depth(self) -> u64 {
        self.process.memory.calls()
    }

    /// It, its parent, and so on.
    pub fn lineage(self) -> impl Iterator<Item = ProcessView<'a>> {
        self.process.lineage().map(move |process| ProcessView { process, ..self })
    }

    /// Innermost first, and on through its ancestors.
    pub fn frames(self) -> impl Iterator<Item = FrameView<'a>> {
        self.lineage().flat_map(|view| {
            let positions = view.process.positions().zip(0..);
            positions.map(move |((pc, base), up)| FrameView {
                view,
                pc,
                base,
                depth: view.depth() - up,
            })
        })
    }

    #[inline]
    pub fn frame(self) -> FrameView<'a> {
        FrameView {
            view: self,
            pc: self.process.pc,
            base: self.process.memory.base(),
            depth: self.depth(),
        }
    }

    /// The instruction at `pc` of the running frame as a shared access, if it is one.
    pub fn access(self, pc: Pc, index: i64) -> Option<Access> {
        self.process.shared_access(pc, |_| index, self.bytecode)
    }

    /// What the instruction at `pc` of the running frame prints, if anything.
    pub fn said(self, pc: Pc) -> Option<Vec<u8>> {
        let (Instr::Say { text } | Instr::Print { text }) = self.bytecode.code[pc as usize] else {
            return None;
        };
        Some(self.process.text(text, self.bytecode))
    }

    /// What a cell holds, if it belongs to this process or to an ancestor.
    #[inline]
    pub fn read(self, cell: Location) -> Option<Content> {
        Some(self.decode(self.process.load(cell)?))
    }

    #[inline]
    pub fn decode(self, word: i64) -> Content {
        match word {
            _ if !self.bytecode.language.has_tagged_words() => Content::Number(word),
            _ if word & 1 == 0 => Content::Number(word >> 1),
            _ => match self.process.memory.shape(word).length() {
                Some(length) => Content::Array(self.cell(word >> 1), length),
                None => Content::Object(self.cell(word >> 1)),
            },
        }
    }

    /// An object's class and fields.
    pub fn object(self, first: Location) -> (&'a str, Vec<(&'a str, Location)>) {
        let bytecode = self.bytecode;
        let Some(class) = self.process.memory.shape(pointer(first.address.0)).class(bytecode)
        else {
            return ("deleted", Vec::new());
        };
        let fields = class.fields.iter().zip(0..);
        (
            &class.name,
            fields.map(|(name, at)| (&*bytecode.names[*name as usize], first.plus(at))).collect(),
        )
    }

    fn cell(self, word: i64) -> Location {
        self.process.location(WordAddress(word))
    }
}

impl<'a> FrameView<'a> {
    pub fn unit(self) -> &'a Unit {
        self.view.bytecode.unit(self.pc)
    }

    pub fn location(self) -> SourceLocation {
        self.view.bytecode.site(self.pc).location
    }

    /// The object of a method, or in the code that starts `main` the main object.
    pub fn this(self) -> Option<Content> {
        Some(self.view.decode(self.word(0))).filter(|this| matches!(this, Content::Object(_)))
    }

    /// Its own variables, innermost first.
    pub fn locals(self) -> Vec<(&'a str, Binding)> {
        self.declared(u32::MAX)
    }

    /// The other names that it can see, innermost first: the fields of its object, or the
    /// variables of the frames around it in the source.
    pub fn surroundings(self) -> Vec<(&'a str, Binding)> {
        if let Some(Content::Object(this)) = self.this() {
            let fields = self
                .view
                .object(this)
                .1
                .into_iter()
                .map(|(name, cell)| (name, Binding::Cell(cell)));
            return fields.rev().collect();
        }
        // With no closures, the frame that encloses another is the latest of the level below.
        let (mut level, mut names) = (self.unit().level, Vec::new());
        for frame in self.view.frames().skip_while(|frame| frame.depth > self.depth) {
            if frame.unit().level + 1 == level {
                level -= 1;
                names.extend(frame.declared(self.location().start));
            }
        }
        names
    }

    pub fn find(self, name: &str) -> Option<Binding> {
        let among = |names: Vec<(&str, Binding)>| Some(names.iter().find(|it| it.0 == name)?.1);
        among(self.locals()).or_else(|| among(self.surroundings()))
    }

    /// Its variables, but for those of blocks and loops that open after `offset` in the source.
    fn declared(self, offset: u32) -> Vec<(&'a str, Binding)> {
        let (bytecode, mut names) = (self.view.bytecode, Vec::new());
        for scope in bytecode.scope_chain(self.pc, |scope| scope.parent) {
            match scope.entered {
                Entered::Variable(var) if !bytecode.variables[var as usize].probe => {
                    names.push((&*bytecode.variables[var as usize].name, self.place(var)))
                }
                entered if entered.shows_in_path() && scope.opens > offset => names.clear(),
                _ => {}
            }
        }
        let references = self.unit().references.iter().zip(0..);
        names
            .extend(references.map(|(name, slot)| {
                (&**name, Binding::Cell(self.view.cell(self.word(slot) >> 1)))
            }));
        names.retain(|(name, _)| !name.is_empty());
        names
    }

    pub(crate) fn place(self, var: u32) -> Binding {
        let variable = &self.view.bytecode.variables[var as usize];
        match variable.array {
            true => Binding::Array(
                self.view.cell(self.word(variable.slot)),
                self.word(variable.slot + 1),
            ),
            false => Binding::Cell(
                self.view.process.location(WordAddress::of_slot(self.base, variable.slot)),
            ),
        }
    }

    pub(crate) fn word(self, slot: Slot) -> i64 {
        self.view.process.memory.get(self.base, slot)
    }
}
