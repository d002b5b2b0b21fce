//! Digests of code that leave out all that an edit elsewhere can change: positions, slots, lines,
//! and the numbers of names.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use ebbvm_machine::bytecode::{Address, Bytecode, Instr, Operand, Pc, Piece, Slot, Target, Value};
use rustc_hash::FxHashMap;

use super::hash::hash_of;
use super::identities::{LAST_INDEX, MatchKeys, OUTPUT_STAMP, lengths_of};
use super::outline::Construct;
use super::references::Referents;
use super::variables::{KnownVariable, Variables};

/// Up to this many instructions before a call or a `new` tell it from others of its kind.
const MAX_LEAD_IN: Pc = 32;

/// What the code of one construct comes to.
pub(super) struct Summary {
    pub(super) keys: MatchKeys,
    /// The identities of the variables that its own instructions name, sorted.
    pub(super) mentions: Vec<u32>,
    /// Its own instructions do something that is not tracked.
    pub(super) is_opaque: bool,
}

pub(super) struct Digester<'a> {
    bytecode: &'a Bytecode,
    variables: &'a Variables,
    referents: Option<Referents>,
    /// For each bytecode unit, the key that it is known by in every version.
    routine_keys: Vec<u64>,
    /// A digest of the names of the classes, in order. A reference prints as one of them.
    class_names: u64,
    /// The results of [`Digester::member_key`] so far.
    member_keys: FxHashMap<u32, u64>,
}

/// A digest in the making.
#[derive(Default)]
struct Digest {
    hasher: DefaultHasher,
    /// Temporaries are numbered in the order in which they appear.
    temporaries: FxHashMap<Slot, usize>,
    /// Where each instruction or subregion starts. A jump is hashed as an index into these.
    starts: Vec<Pc>,
    /// The position that follows the code.
    end: Pc,
    mentions: Vec<u32>,
    uses_references: bool,
    is_opaque: bool,
}

/// An operand in a form that is the same in every version.
#[derive(Hash)]
enum StableValue {
    Constant(i64),
    Variable { identity: u32, word: u32 },
    Temporary(usize),
}

impl Digest {
    fn add(&mut self, value: impl Hash) {
        value.hash(&mut self.hasher);
    }

    fn mention(&mut self, variable: &KnownVariable) {
        self.mentions.push(variable.identity);
        self.uses_references |= variable.is_reference;
        self.is_opaque |= variable.is_alias;
    }
}

impl<'a> Digester<'a> {
    pub(super) fn new(bytecode: &'a Bytecode, variables: &'a Variables) -> Self {
        let mut namesakes = FxHashMap::<u64, u32>::default();
        let mut routine_keys = Vec::with_capacity(bytecode.units.len());
        for unit in &bytecode.units {
            let signature = hash_of((&unit.name, unit.backward, unit.level, unit.params));
            let earlier = namesakes.entry(signature).or_default();
            routine_keys.push(hash_of((signature, *earlier)));
            *earlier += 1;
        }
        let referents = Referents::of(bytecode, variables);
        let class_names: Vec<_> = bytecode.classes.iter().map(|class| &class.name).collect();
        let class_names = hash_of(class_names);
        Digester {
            bytecode,
            variables,
            referents,
            routine_keys,
            class_names,
            member_keys: FxHashMap::default(),
        }
    }

    pub(super) fn routine_key(&self, unit: u32) -> u64 {
        self.routine_keys[unit as usize]
    }

    /// The summary of each construct of an outline.
    pub(super) fn summarize(&mut self, outline: &[Construct]) -> Vec<Summary> {
        let mut summaries = Vec::with_capacity(outline.len());
        let mut deep = vec![0; outline.len()];
        // Going from the end, a construct comes after its subregions.
        for (index, Construct { kind, code, subregions, .. }) in outline.iter().enumerate().rev() {
            let holes = subregions.iter().map(|inner| outline[*inner].code.clone());
            let Digest { hasher, mut mentions, is_opaque, .. } = self.digest(code.clone(), holes);
            let shallow = hash_of((kind, hasher.finish()));
            deep[index] = if kind.is_region() {
                hash_of((shallow, subregions.iter().map(|inner| deep[*inner]).collect::<Vec<_>>()))
            } else {
                self.digest_with_lead_in(code)
            };
            mentions.sort_unstable();
            mentions.dedup();
            let keys = MatchKeys { deep: deep[index], shallow, kind: hash_of(kind) };
            summaries.push(Summary { keys, mentions, is_opaque });
        }
        summaries.reverse();
        summaries
    }

    /// A digest of a call or a `new`, together with the code that works out its arguments.
    fn digest_with_lead_in(&mut self, code: &Range<Pc>) -> u64 {
        let mut lead_in = code.start.saturating_sub(MAX_LEAD_IN)..=code.start;
        let start = lead_in.rfind(|pc| self.bytecode.site(*pc).settled).unwrap_or(code.start);
        self.digest(start..code.end, std::iter::empty()).hasher.finish()
    }

    /// Digests some code. Of each hole, only its place counts.
    fn digest(&mut self, code: Range<Pc>, holes: impl Iterator<Item = Range<Pc>>) -> Digest {
        let mut digest = Digest { end: code.end, ..Digest::default() };
        let mut holes = holes.peekable();
        // All starts are found first, since a jump may go forward. `None` stands for a hole.
        let mut items = Vec::new();
        let mut pc = code.start;
        while pc < code.end {
            digest.starts.push(pc);
            if let Some(hole) = holes.next_if(|hole| hole.start == pc) {
                items.push(None);
                pc = hole.end;
            } else {
                items.push(Some(pc));
                pc += 1;
            }
        }
        for item in items {
            digest.add(item.is_some());
            if let Some(pc) = item {
                self.add_instruction(pc, &mut digest);
            }
        }
        match &self.referents {
            _ if !digest.uses_references => {}
            Some(referents) => {
                digest.add(referents.digest);
                digest.mentions.extend(&referents.mentions);
            }
            None => digest.is_opaque = true,
        }
        // An edit elsewhere can make code opaque, and what was kept of it must then go unused.
        digest.add(digest.is_opaque);
        digest
    }

    fn add_instruction(&mut self, pc: Pc, digest: &mut Digest) {
        use Instr::*;
        let bytecode = self.bytecode;
        let mut instr = bytecode.code[pc as usize];
        digest.add(std::mem::discriminant(&instr));
        digest.is_opaque |= instr.uses_shared_heap();
        if let Some(word) = self.implicit_word(&instr) {
            digest.mentions.push(word);
        }
        // Some operands are plain numbers that an edit elsewhere changes. An arm that returns has
        // added all that matters of its instruction.
        match &mut instr {
            Call { entry, hops, .. } => {
                return digest.add((self.routine_key(bytecode.unit_at(*entry)), hops));
            }
            Invoke { selector, .. } => return digest.add(self.member_key(*selector)),
            Fork { par } => {
                let par = &bytecode.pars[*par as usize];
                // What the invariants read is not tracked, and daemons halt with their frames logged.
                digest.is_opaque |= bytecode.invariants.is_some() || par.daemons.contains(&true);
                // Where there is a shared heap, each branch ends with one more entry.
                return digest.add((par.each.is_some(), bytecode.features.heap));
            }
            // These only complete a call or a fork.
            Resume { .. } | Reinvoke { .. } | Merge { .. } => return,
            // A failure ends the run, so no work that is reused has executed one.
            Fail { .. } => return,
            // An attempt at a block runs untracked, and a choice moves the random generator on.
            AtomicBegin {} | Choose { .. } => digest.is_opaque = true,
            Join { ways, .. } => *ways = 0,
            // What stands behind its label tells a `break` from a `continue` and a `return`.
            Jump { to, .. } if *to > digest.end => {
                digest.add(bytecode.code.get(*to as usize).map(std::mem::discriminant));
            }
            AllocGrid { lengths, .. } => {
                self.add_value(pc, Value::Slot(std::mem::take(lengths)), digest);
            }
            Subscript { var, .. } | Dimension { var, .. } => {
                digest.mentions.push(lengths_of(self.variables.get(*var).identity));
            }
            New { class, .. } | Delete { class, .. } => {
                digest.add(bytecode.classes[*class as usize].fields.len());
            }
            LoadOuter { at, .. }
            | StoreOuter { at, .. }
            | LoadOuterItem { at, .. }
            | StoreOuterItem { at, .. } => {
                self.add_variable(bytecode.site(pc).outer.expect("the compiler names it"), digest);
                *at = 0;
            }
            _ => {}
        }
        self.add_operands(pc, instr, digest);
    }

    /// The identity of a word that an instruction uses, though no operand names it.
    fn implicit_word(&self, instr: &Instr) -> Option<u32> {
        match instr.access()?.address {
            Address::Output => Some(OUTPUT_STAMP),
            Address::Item { .. } | Address::OuterItem { .. } | Address::Element { .. } => {
                Some(LAST_INDEX)
            }
            Address::Variable { var, .. } => {
                self.bytecode.variables[var as usize].is_indexed().then_some(LAST_INDEX)
            }
            Address::Field { .. }
            | Address::HeapElement { .. }
            | Address::Length { .. }
            | Address::Channel { .. }
            | Address::Whole { .. }
            | Address::Slot { .. }
            | Address::Outer { .. }
            | Address::Cell { .. }
            | Address::Nowhere => None,
        }
    }

    fn add_operands(&mut self, pc: Pc, mut instr: Instr, digest: &mut Digest) {
        // An access to a scalar has an index right after the variable, which means nothing.
        let mut expects_unused_index = false;
        instr.visit(|operand| match operand {
            Operand::Temp(_) if expects_unused_index => expects_unused_index = false,
            Operand::Temp(slot)
            | Operand::Var(slot)
            | Operand::Target(Target::Temp(slot) | Target::Var(slot)) => {
                self.add_value(pc, Value::Slot(*slot), digest);
            }
            Operand::Value(value) => self.add_value(pc, *value, digest),
            Operand::Position(to) => digest.add(digest.starts.partition_point(|start| start < to)),
            Operand::Variable(index) => {
                expects_unused_index = !self.bytecode.variables[*index as usize].is_indexed();
                self.add_variable(*index, digest);
            }
            Operand::Text(text) => self.add_text(pc, *text, digest),
            Operand::Name(name) => digest.add(self.member_key(*name)),
            Operand::Number(number) => digest.add(number),
            Operand::Small(number) => digest.add(number),
            Operand::Whole(number) | Operand::Way(number) => digest.add(number),
            Operand::Flag(flag) => digest.add(flag),
            Operand::Far(_) | Operand::Site(_) | Operand::Array(_) => {}
        });
    }

    /// Adds the variable with this index in the bytecode's table.
    fn add_variable(&self, index: u32, digest: &mut Digest) {
        let variable = self.variables.get(index);
        digest.add(variable.identity);
        digest.mention(variable);
    }

    fn add_value(&self, pc: Pc, value: Value, digest: &mut Digest) {
        let stable = match value {
            Value::Const(number) => StableValue::Constant(number),
            Value::Slot(slot) => {
                match self.variables.in_slot(self.bytecode.unit_at(pc), slot, pc) {
                    Some(variable) => {
                        digest.mention(variable);
                        StableValue::Variable {
                            identity: variable.identity,
                            word: slot - variable.slot,
                        }
                    }
                    None => {
                        let next = digest.temporaries.len();
                        StableValue::Temporary(*digest.temporaries.entry(slot).or_insert(next))
                    }
                }
            }
        };
        digest.add(stable);
    }

    fn add_text(&self, pc: Pc, text: u32, digest: &mut Digest) {
        for piece in &self.bytecode.texts[text as usize] {
            digest.add(std::mem::discriminant(piece));
            match piece {
                Piece::Number(value)
                | Piece::Typed(value)
                | Piece::Plain(value)
                | Piece::Side(_, value) => {
                    self.add_value(pc, *value, digest);
                }
                Piece::Word(value) => {
                    digest.add(self.class_names);
                    self.add_value(pc, *value, digest);
                }
                Piece::Text(_) | Piece::Context(_) => digest.add(piece),
            }
        }
    }

    /// A digest of the name of a field or a method, and of what it leads to in each class.
    fn member_key(&mut self, name: u32) -> u64 {
        if let Some(key) = self.member_keys.get(&name) {
            return *key;
        }
        let bytecode = self.bytecode;
        let mut meanings = Vec::new();
        for (number, class) in bytecode.classes.iter().enumerate() {
            if let Some(method) = class.methods.get(name) {
                meanings.push((number, self.routine_key(bytecode.unit_at(method.entry))));
            } else if let Some(offset) = class.offsets.get(name) {
                meanings.push((number, u64::from(offset)));
            }
        }
        let key = hash_of((&bytecode.names[name as usize], meanings));
        self.member_keys.insert(name, key);
        key
    }
}
