//! Digests of code that leave out all that an edit elsewhere can change: positions, slots, lines,
//! and the numbers of names.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use ebbvm_machine::bytecode::{Bytecode, Instr, Operand, Pc, Piece, Slot, Target, Value};
use rustc_hash::FxHashMap;

use super::regions::{Kind, Node};
use super::{INDEX, OUTPUT, Variables};

/// So many instructions in front of a call tell it from other calls of the same routine.
const ARGUMENTS: Pc = 32;

pub(super) fn of(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

pub(super) struct Digester<'a> {
    bytecode: &'a Bytecode,
    variables: &'a Variables,
    /// For each unit, what it is known by in every version.
    routines: Vec<u64>,
    /// For the name of a field or a selector, what it leads to in each class.
    members: FxHashMap<u32, u64>,
}

/// One digest in the making.
#[derive(Default)]
struct Digest {
    hasher: DefaultHasher,
    /// Temporaries are numbered as they appear.
    temporaries: FxHashMap<Slot, usize>,
    /// Where each instruction or inner region starts. A jump goes to one of those.
    starts: Vec<Pc>,
    mentions: Vec<u32>,
}

impl<'a> Digester<'a> {
    pub(super) fn new(bytecode: &'a Bytecode, variables: &'a Variables) -> Self {
        let mut namesakes = FxHashMap::<u64, u32>::default();
        let routines = bytecode.units.iter().map(|unit| {
            let name = of((&unit.name, unit.backward, unit.level, unit.params));
            of((name, *namesakes.entry(name).and_modify(|count| *count += 1).or_default()))
        });
        Digester {
            bytecode,
            variables,
            routines: routines.collect(),
            members: FxHashMap::default(),
        }
    }

    pub(super) fn routines(&self) -> &[u64] {
        &self.routines
    }

    /// Fills in the digests and the mentions.
    pub(super) fn describe(&mut self, nodes: &mut [Node]) {
        for index in (0..nodes.len()).rev() {
            let Node { kind, range, children, .. } = &nodes[index];
            let inner = || children.iter().map(|it| &nodes[*it]).filter(|it| it.kind.is_region());
            let Digest { hasher, mut mentions, .. } =
                self.digest(range.clone(), inner().map(|it| it.range.clone()));
            let shallow = of((kind, hasher.finish()));
            let deep = match kind {
                Kind::Call | Kind::New => {
                    let mut before = range.start.saturating_sub(ARGUMENTS)..=range.start;
                    let statement =
                        before.rfind(|pc| self.bytecode.site(*pc).settled).unwrap_or(range.start);
                    self.digest(statement..range.end, std::iter::empty()).hasher.finish()
                }
                _ => of((shallow, inner().map(|it| it.deep).collect::<Vec<_>>())),
            };
            mentions.sort_unstable();
            mentions.dedup();
            (nodes[index].shallow, nodes[index].deep, nodes[index].mentions) =
                (shallow, deep, mentions);
        }
    }

    fn digest(&mut self, code: Range<Pc>, holes: impl Iterator<Item = Range<Pc>>) -> Digest {
        let (mut digest, mut holes, mut pc) = (Digest::default(), holes.peekable(), code.start);
        let mut own = Vec::new();
        while pc < code.end {
            digest.starts.push(pc);
            let hole = holes.next_if(|hole| hole.start == pc);
            own.push(hole.is_none().then_some(pc));
            pc = hole.map_or(pc + 1, |hole| hole.end);
        }
        for pc in own {
            pc.is_some().hash(&mut digest.hasher);
            pc.into_iter().for_each(|pc| self.instruction(pc, &mut digest));
        }
        digest
    }

    fn instruction(&mut self, pc: Pc, digest: &mut Digest) {
        use Instr::*;
        let (bytecode, mut instr) = (self.bytecode, self.bytecode.code[pc as usize]);
        std::mem::discriminant(&instr).hash(&mut digest.hasher);
        match &mut instr {
            Call { entry, hops, .. } => {
                return (self.routines[bytecode.unit_at(*entry) as usize], hops)
                    .hash(&mut digest.hasher);
            }
            Invoke { selector, .. } => return self.member(*selector).hash(&mut digest.hasher),
            // A failure ends the run, so it is in no work that is reused.
            Resume { .. } | Reinvoke { .. } | Merge { .. } | Fail { .. } => return,
            Fork { par } => {
                return bytecode.pars[*par as usize].each.is_some().hash(&mut digest.hasher);
            }
            Join { ways, .. } => *ways = 0,
            New { class, .. } | Delete { class, .. } => {
                bytecode.classes[*class as usize].fields.len().hash(&mut digest.hasher)
            }
            LoadOuter { at, .. }
            | StoreOuter { at, .. }
            | LoadOuterItem { at, .. }
            | StoreOuterItem { at, .. } => {
                self.mention(bytecode.site(pc).outer.expect("the compiler names it"), digest);
                *at = 0;
            }
            Print { .. } => digest.mentions.push(OUTPUT),
            _ => {}
        }
        match instr {
            Read { var, .. }
            | Write { var, .. }
            | Lock { var, .. }
            | Unlock { var, .. }
            | Wait { var, .. }
            | Signal { var, .. }
                if bytecode.variables[var as usize].array =>
            {
                digest.mentions.push(INDEX)
            }
            StoreItem { .. } | StoreOuterItem { .. } | PutItem { .. } => {
                digest.mentions.push(INDEX)
            }
            _ => {}
        }
        let mut is_past_scalar = false;
        instr.visit(|operand| match operand {
            // A scalar's index comes right after it, and means nothing.
            Operand::Temp(_) if std::mem::take(&mut is_past_scalar) => {}
            Operand::Temp(slot)
            | Operand::Var(slot)
            | Operand::Target(Target::Temp(slot) | Target::Var(slot)) => {
                self.value(pc, Value::Slot(*slot), digest)
            }
            Operand::Value(value) => self.value(pc, *value, digest),
            Operand::Position(to) => {
                digest.starts.partition_point(|start| start < to).hash(&mut digest.hasher)
            }
            Operand::Variable(index) => {
                is_past_scalar = !bytecode.variables[*index as usize].array;
                self.mention(*index, digest)
            }
            Operand::Text(text) => self.text(pc, *text, digest),
            Operand::Name(name) => self.member(*name).hash(&mut digest.hasher),
            Operand::Number(number) => number.hash(&mut digest.hasher),
            Operand::Small(number) => number.hash(&mut digest.hasher),
            Operand::Whole(number) | Operand::Way(number) => number.hash(&mut digest.hasher),
            Operand::Flag(flag) => flag.hash(&mut digest.hasher),
            Operand::Far(_) | Operand::Site(_) | Operand::Array(_) => {}
        });
    }

    fn mention(&self, index: u32, digest: &mut Digest) {
        let identity = self.variables.get(index).identity;
        identity.hash(&mut digest.hasher);
        digest.mentions.push(identity);
    }

    fn value(&self, pc: Pc, value: Value, digest: &mut Digest) {
        let token = match value {
            Value::Const(number) => (0, number, 0),
            Value::Slot(slot) => {
                match self.variables.in_slot(self.bytecode.unit_at(pc), slot, pc) {
                    Some(variable) => {
                        digest.mentions.push(variable.identity);
                        (1, variable.identity.into(), slot - variable.slot)
                    }
                    None => {
                        let next = digest.temporaries.len();
                        (2, *digest.temporaries.entry(slot).or_insert(next) as i64, 0)
                    }
                }
            }
        };
        token.hash(&mut digest.hasher);
    }

    fn text(&self, pc: Pc, text: u32, digest: &mut Digest) {
        for piece in &self.bytecode.texts[text as usize] {
            std::mem::discriminant(piece).hash(&mut digest.hasher);
            match piece {
                Piece::Number(value) | Piece::Typed(value) | Piece::Plain(value) => {
                    self.value(pc, *value, digest)
                }
                Piece::Text(_) | Piece::Context(_) => piece.hash(&mut digest.hasher),
            }
        }
    }

    fn member(&mut self, name: u32) -> u64 {
        let (bytecode, routines) = (self.bytecode, &self.routines);
        *self.members.entry(name).or_insert_with(|| {
            let meanings = bytecode.classes.iter().enumerate().filter_map(|(number, class)| {
                let method =
                    class.methods.get(name).map(|it| routines[bytecode.unit_at(it.entry) as usize]);
                Some((number, method.or(class.offsets.get(name).map(u64::from))?))
            });
            of((&bytecode.names[name as usize], meanings.collect::<Vec<_>>()))
        })
    }
}
