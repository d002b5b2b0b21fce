//! A compiled program, and what its tables say about a position.

use super::class::Class;
use super::instr::Instr;
use super::language::Language;
use super::position::{Pc, Slot};
use super::scope::{Entered, Scope};
use super::tables::{Guard, Par, Piece, Site, Unit, Variable};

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

    /// The row of the parallel-block table for the `fork` at `pc`, if there is one.
    pub(crate) fn par_at(&self, pc: Pc) -> Option<&Par> {
        let Instr::Fork { par } = self.code.get(pc as usize)? else { return None };
        Some(&self.pars[*par as usize])
    }

    /// Whether a process can stand at `pc`. The seams between units are not such positions.
    pub(crate) fn is_inside(&self, pc: Pc) -> bool {
        pc <= self.end() && (pc == 0 || self.unit_at(pc - 1) == self.unit_at(pc))
    }
}

/// Scopes.
impl Bytecode {
    pub(crate) fn scope_chain(
        &self,
        pc: Pc,
        up: fn(&Scope) -> Option<u32>,
    ) -> impl Iterator<Item = &Scope> + '_ {
        let innermost = &self.scopes[self.site(pc).scope as usize];
        std::iter::successors(Some(innermost), move |scope| {
            up(scope).map(|parent| &self.scopes[parent as usize])
        })
    }

    /// What is in scope at `pc`, innermost first.
    pub fn scopes_at(&self, pc: Pc) -> impl Iterator<Item = Entered> + '_ {
        self.scope_chain(pc, |scope| scope.parent).map(|scope| scope.entered)
    }

    /// The slots that hold lasting state at `pc`.
    pub(crate) fn live_slots(&self, pc: Pc) -> impl Iterator<Item = Slot> + '_ {
        self.scopes_at(pc).flat_map(|entered| self.slots_of(entered))
    }

    pub(crate) fn slots_of(&self, entered: Entered) -> std::ops::Range<Slot> {
        match entered {
            Entered::Unit | Entered::Block { .. } => 0..0,
            Entered::Loop { pass: slot, .. }
            | Entered::Counting { counter: slot, .. }
            | Entered::Held(slot) => slot..slot + 1,
            Entered::Variable(variable) => {
                let variable = &self.variables[variable as usize];
                variable.slot..variable.slot + variable.width()
            }
        }
    }

    /// Appends one frame's share of a path, innermost first, with a dot after each name.
    pub(crate) fn write_path(&self, pc: Pc, slot: impl Fn(Slot) -> i64, path: &mut String) {
        for scope in self.scope_chain(pc, |scope| scope.named_parent) {
            let (name, pass) = match scope.entered {
                Entered::Block { name } => (name, None),
                Entered::Loop { name, pass } => (name, Some(slot(pass) as u64)),
                Entered::Counting { name, counter, step } => {
                    let distance = slot(counter).abs_diff(slot(counter + 1));
                    (name, Some((distance / step as u64).wrapping_add(1)))
                }
                _ => continue,
            };
            // The constructs of advice have no names.
            if self.names[name as usize].is_empty() {
                continue;
            }
            path.push_str(&self.names[name as usize]);
            if let Some(pass) = pass {
                path.push('#');
                path.push_str(&pass.to_string());
            }
            path.push('.');
        }
    }
}
