//! A process as a debugger sees it: frames, variables by name, and values.

use super::access::Access;
use super::reference::Target;
use super::state::{HeapOperand, Operands, Process};
use crate::bytecode::{Bytecode, Entered, Instr, Par, Pc, Scope, Slot, SourceLocation, Unit};
use crate::memory::{
    Channel, Kind, Location, ProcessId, ProcessNumber, Reference, WordAddress, pointer,
};

/// A read-only view of a process.
#[derive(Clone, Copy)]
pub struct ProcessView<'a> {
    pub(crate) process: &'a Process,
    pub(crate) bytecode: &'a Bytecode,
}

/// A read-only view of one frame on the stack of a process.
#[derive(Clone, Copy)]
pub struct FrameView<'a> {
    /// The process whose frame it is.
    pub view: ProcessView<'a>,
    pub pc: Pc,
    /// What [`ProcessView::depth`] gives while this is the running frame.
    pub depth: u64,
    /// Where the frame's slots start on the stack.
    base: u32,
}

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Cell(Location),
    /// An array's first element and its length.
    Array(Location, i64),
    /// An array of arrays.
    Grid(Grid),
}

/// An array of arrays, or a part of one that is still an array of arrays. Its elements lie flat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    pub first: Location,
    /// The number of all its elements.
    pub elements: i64,
    pub rows: i64,
    /// The number of subscripts that it takes, which is at least 2.
    pub rank: u32,
    /// Where the length of a row is kept. Those of further dimensions are in the slots behind.
    row_length: Location,
}

/// What a word means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Number(i64),
    /// An object's first field.
    Object(Location),
    /// An array's first element and its length.
    Array(Location, i64),
    /// An array of arrays, which only a name can stand for.
    Grid(Grid),
    Channel(Reference),
    /// A reference to a record, an array or a channel that has been freed.
    Freed(Reference),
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

    /// The innermost line that the process is on, or 0.
    pub fn line(self) -> u32 {
        self.process.line(self.bytecode)
    }

    /// The number of calls under way in the process and in its ancestors.
    pub fn depth(self) -> u64 {
        self.process.memory.calls()
    }

    /// The process, its parent, and so on up to process 0.
    pub fn lineage(self) -> impl Iterator<Item = ProcessView<'a>> {
        self.process.lineage().map(move |process| ProcessView { process, ..self })
    }

    /// The frames of the process and then those of its ancestors, innermost first.
    pub fn frames(self) -> impl Iterator<Item = FrameView<'a>> {
        self.lineage().flat_map(|view| {
            let positions = view.process.positions().zip(0..);
            positions.map(move |((pc, base), calls_above)| FrameView {
                view,
                pc,
                base,
                depth: view.depth() - calls_above,
            })
        })
    }

    /// The running frame.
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
    /// `location` and `index` are those of its event.
    pub fn access(self, pc: Pc, location: Location, index: Option<i64>) -> Option<Access> {
        let operands = Operands::Given { index: index.unwrap_or(0), object: location.owner.0 };
        self.process.shared_access(pc, operands, self.bytecode)
    }

    /// The predefined routine that the process is inside, and the name of what that works on.
    pub fn predefined_call(self) -> Option<(&'a str, String)> {
        self.process.predefined_call(self.bytecode)
    }

    /// Whether the process is a daemon, or descends from one.
    pub fn is_daemon(self) -> bool {
        self.process.is_daemon
    }

    /// The room of a channel and its values, oldest first, unless it has been freed.
    pub fn channel(self, reference: Reference) -> Option<(i64, Vec<i64>)> {
        let channel =
            Channel(self.process.object(reference).filter(|_| reference.kind() == Kind::CHANNEL)?);
        Some((channel.room(), channel.items().collect()))
    }

    /// The records, arrays and channels that are not freed, whether or not anything reaches them.
    pub fn live_objects(self) -> impl Iterator<Item = Reference> + 'a {
        self.process.shared_heap.iter().flat_map(|heap| heap.live_objects())
    }

    /// The position of the `free` that has freed an object, if that is still known.
    pub fn grave(self, reference: Reference) -> Option<Pc> {
        self.process.shared_heap.as_ref()?.grave(reference).filter(|pc| *pc < self.bytecode.end())
    }

    /// What a word of the block language is, if it refers to an object that has been made.
    fn heap_content(self, word: i64) -> Option<Content> {
        let reference = Reference::of(word)?;
        let heap = self.process.shared_heap.as_ref()?;
        let first = Location::of_cell(reference, 0);
        Some(match (heap.find(reference), reference.kind()) {
            (None, _) if !heap.has_given_out(reference) => return None,
            (None, _) => Content::Freed(reference),
            (Some(array), Kind::ARRAY) => Content::Array(first.plus(1), array.cells() as i64 - 1),
            (Some(_), Kind::CHANNEL) => Content::Channel(reference),
            (Some(_), _) => Content::Object(first),
        })
    }

    /// The variable or element of one of the process's accesses.
    pub fn access_name(self, access: &Access) -> String {
        self.process.access_name(access, self.bytecode)
    }

    /// The variable or element that the instruction at `pc` of the running frame accesses with this
    /// flat index, such as `g[1][2]`. Through a `ref` parameter, it is the caller's.
    pub fn subject_name(self, pc: Pc, index: Option<i64>) -> String {
        self.process.subject_name(pc, index, self.bytecode)
    }

    pub fn is_in_block(self) -> bool {
        self.process.block_depth > 0
    }

    /// A row of an array of arrays, if it has that many.
    pub fn row(self, grid: Grid, index: i64) -> Option<Binding> {
        if !(0..grid.rows).contains(&index) {
            return None;
        }
        let elements = grid.elements / grid.rows;
        let first = grid.first.plus(index * elements);
        if grid.rank == 2 {
            return Some(Binding::Array(first, elements));
        }
        let rows = self.process.load(grid.row_length)?;
        // Addresses in the stack count downward.
        let row_length = grid.row_length.plus(-1);
        Some(Binding::Grid(Grid { first, elements, rows, rank: grid.rank - 1, row_length }))
    }

    /// What a variable, or a part of one, is to a debugger.
    fn binding(self, target: Target) -> Binding {
        let owner = target.ancestor.unwrap_or(self.process);
        let lengths = (0..target.rank()).map(|level| target.length(level).unwrap_or(0));
        let elements = lengths.fold(1, i64::wrapping_mul);
        let first = owner.location(target.address(target.prefix.wrapping_mul(elements)));
        match target.rank() {
            0 => Binding::Cell(first),
            1 => Binding::Array(first, elements),
            rank => {
                let slot = target.variable.length_slot(target.subscripts + 1);
                let row_length = owner.location(WordAddress::of_slot(target.base, slot));
                let rows = target.length(0).unwrap_or(0);
                Binding::Grid(Grid { first, elements, rows, rank, row_length })
            }
        }
    }

    /// What the instruction at `pc` of the running frame prints, if anything.
    pub fn said(self, pc: Pc) -> Option<Vec<u8>> {
        let (Instr::Say { text } | Instr::Print { text }) = self.bytecode.code[pc as usize] else {
            return None;
        };
        Some(self.process.text(text, self.bytecode))
    }

    /// What a location holds, if it belongs to this process or to an ancestor.
    #[inline]
    pub fn read(self, location: Location) -> Option<Content> {
        Some(self.decode(self.process.load(location)?))
    }

    /// Interprets a word. Where words are tagged, the low bit tells a reference from a number.
    #[inline]
    pub fn decode(self, word: i64) -> Content {
        if !self.bytecode.language.has_tagged_words() {
            return self.heap_content(word).unwrap_or(Content::Number(word));
        }
        let payload = word >> 1;
        let is_reference = word & 1 == 1;
        if !is_reference {
            return Content::Number(payload);
        }
        match self.process.memory.shape(word).length() {
            Some(length) => Content::Array(self.location_at(payload), length),
            None => Content::Object(self.location_at(payload)),
        }
    }

    /// The name of an object's class, and the names and locations of its fields.
    pub fn object(self, first_field: Location) -> (&'a str, Vec<(&'a str, Location)>) {
        let bytecode = self.bytecode;
        let class = match first_field.object() {
            Some(reference) => reference.kind().class(bytecode),
            None => self.process.memory.shape(pointer(first_field.address.0)).class(bytecode),
        };
        let Some(class) = class else {
            return ("deleted", Vec::new());
        };
        let names = class.fields.iter().map(|name| bytecode.names[*name as usize].as_str());
        let locations = (0..).map(|offset| first_field.plus(offset));
        (&class.name, names.zip(locations).collect())
    }

    fn location_at(self, address: i64) -> Location {
        self.process.location(WordAddress(address))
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
        let this =
            self.view.bytecode.language.has_objects().then(|| self.view.decode(self.word(0)));
        this.filter(|this| matches!(this, Content::Object(_)))
    }

    /// The frame's own variables, innermost first.
    pub fn locals(self) -> Vec<(&'a str, Binding)> {
        self.declared(u32::MAX)
    }

    /// The parameters of its routine that are passed by value, or the counter of its `par each`.
    pub fn parameters(self) -> Vec<(&'a str, Binding)> {
        let bytecode = self.view.bytecode;
        let unit = bytecode.unit_at(self.pc);
        let is_counted =
            |par: &Par| par.each.is_some() && bytecode.unit_at(par.branches[0].0 + 1) == unit;
        let scopes = bytecode.scope_chain(self.pc, |scope| scope.parent);
        let variables = scopes.filter_map(|scope| match scope.entered {
            Entered::Variable(var) => Some((var, &bytecode.variables[var as usize])),
            _ => None,
        });
        let (result, others): (Vec<_>, Vec<_>) =
            variables.partition(|(_, variable)| Some(&variable.name) == self.unit().name.as_ref());
        // The parameters have the first slots of the frame, behind that of any result.
        let is_counted = bytecode.pars.iter().any(is_counted);
        let slots = if is_counted { 1 } else { self.unit().params + result.len() as u32 };
        let mut parameters: Vec<_> = others
            .into_iter()
            .filter(|(_, variable)| variable.slot < slots && !variable.by_reference)
            .map(|(var, variable)| (variable.name.as_str(), self.place(var)))
            .collect();
        parameters.reverse();
        parameters
    }

    /// The values that its statement has worked out and not yet used, oldest first. Each comes with the
    /// position of the instruction that gave it.
    pub fn held(self) -> Vec<(Pc, Content)> {
        let bytecode = self.view.bytecode;
        let slots_at = |pc| {
            bytecode.scopes_at(pc).filter_map(|entered| match entered {
                Entered::Held(slot) => Some(slot),
                _ => None,
            })
        };
        // The bounds of a loop are held too, but from an earlier statement on.
        let origin = |slot: Slot| {
            let mut statement = (0..self.pc).rev().take_while(|pc| !bytecode.site(pc + 1).begins);
            statement.find(|pc| !slots_at(*pc).any(|held| held == slot))
        };
        let value = |slot| Some((origin(slot)?, self.view.decode(self.word(slot))));
        let mut held: Vec<_> = slots_at(self.pc).filter_map(value).collect();
        held.reverse();
        held
    }

    /// The other names that the frame can see, innermost first: the fields of its object, or the
    /// variables of the frames around it in the source.
    pub fn surroundings(self) -> Vec<(&'a str, Binding)> {
        if let Some(Content::Object(this)) = self.this() {
            let (_, fields) = self.view.object(this);
            let fields = fields.into_iter().rev();
            return fields.map(|(name, location)| (name, Binding::Cell(location))).collect();
        }
        self.enclosing().flat_map(|frame| frame.declared(self.location().start)).collect()
    }

    /// The frames around this one in the source, innermost first.
    fn enclosing(self) -> impl Iterator<Item = FrameView<'a>> {
        // With no closures, the frame that encloses another is the latest of the level below.
        let mut level = self.unit().level;
        let earlier = self.view.frames().skip_while(move |frame| frame.depth > self.depth);
        earlier.filter(move |frame| {
            let encloses = frame.unit().level + 1 == level;
            level -= u32::from(encloses);
            encloses
        })
    }

    /// The value of a name, if it stands for a declared constant in this frame.
    pub fn constant(self, name: &str) -> Option<i64> {
        let bytecode = self.view.bytecode;
        let offset = self.location().start;
        let namesakes = bytecode.constants.iter().filter(|constant| constant.name == name);
        let in_scope = namesakes.filter(|constant| constant.scope.contains(&offset));
        let constant = in_scope.max_by_key(|constant| constant.scope.start)?;
        let hides = |scope: &Scope| match scope.entered {
            Entered::Variable(var) => {
                bytecode.variables[var as usize].name == name
                    && constant.scope.contains(&scope.opens)
            }
            _ => false,
        };
        let mut frames = std::iter::once(self).chain(self.enclosing());
        let is_hidden = self.find(name).is_some()
            && frames.any(|frame| bytecode.scope_chain(frame.pc, |scope| scope.parent).any(hides));
        (!is_hidden).then_some(constant.value)
    }

    /// What a name stands for in this frame.
    pub fn find(self, name: &str) -> Option<Binding> {
        let find_among = |names: Vec<(&str, Binding)>| {
            let (_, binding) = names.into_iter().find(|(candidate, _)| *candidate == name)?;
            Some(binding)
        };
        find_among(self.locals()).or_else(|| find_among(self.surroundings()))
    }

    /// The frame's variables, innermost first. Those of blocks and loops that open after `offset`
    /// in the source are left out, because code at `offset` cannot see them.
    fn declared(self, offset: u32) -> Vec<(&'a str, Binding)> {
        let bytecode = self.view.bytecode;
        let mut names = Vec::new();
        for scope in bytecode.scope_chain(self.pc, |scope| scope.parent) {
            if let Entered::Variable(var) = scope.entered {
                let variable = &bytecode.variables[var as usize];
                if !variable.probe {
                    names.push((variable.name.as_str(), self.place(var)));
                }
            } else if scope.entered.shows_in_path() && scope.opens > offset {
                // Everything gathered so far was declared inside this construct.
                names.clear();
            }
        }
        for (name, slot) in self.unit().references.iter().zip(0..) {
            let referent = self.view.location_at(self.word(slot) >> 1);
            names.push((name.as_str(), Binding::Cell(referent)));
        }
        names.retain(|(name, _)| !name.is_empty());
        names
    }

    /// Where one of this frame's variables is stored.
    pub(crate) fn place(self, var: u32) -> Binding {
        let bytecode = self.view.bytecode;
        let variable = &bytecode.variables[var as usize];
        if variable.by_reference
            && let Some(slots) = self.view.process.heap_reference_at(self.base, variable.slot)
            && let HeapOperand { object, part } = HeapOperand::referred_to(slots)
            && let Ok(location) = part.of(object, bytecode)
        {
            return Binding::Cell(location);
        }
        let environment = self.view.process.environment();
        let declared = environment.in_frame(None, self.base, var, variable);
        self.view.binding(environment.follow(declared, bytecode).unwrap_or(declared))
    }

    pub(crate) fn word(self, slot: Slot) -> i64 {
        self.view.process.memory.get(self.base, slot)
    }
}
