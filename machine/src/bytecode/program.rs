//! A compiled program, and what its tables say about a position.

use super::class::Class;
use super::facts::AccessKind;
use super::instr::Instr;
use super::language::Language;
use super::position::{Pc, Slot};
use super::scope::{Entered, Scope};
use super::tables::{Constant, Features, Guard, Invariants, Par, Piece, Site, Unit, Variable};

/// A compiled program.
#[derive(Clone, Debug, Default, Hash)]
pub struct Bytecode {
    pub language: Language,
    /// The verifier works these out.
    pub features: Features,
    pub code: Vec<Instr>,
    /// There is a site for each position, so one more than there are instructions.
    pub sites: Vec<Site>,
    /// Unit 0 is the main program.
    pub units: Vec<Unit>,
    pub scopes: Vec<Scope>,
    pub variables: Vec<Variable>,
    pub constants: Vec<Constant>,
    /// The parallel-block table.
    pub pars: Vec<Par>,
    /// For each label with several ways in, a list of the positions that control may come from.
    pub ways: Vec<Pc>,
    /// The variables or fields that can be given an initial value.
    pub inputs: Vec<String>,
    pub classes: Vec<Class>,
    /// The templates of printed lines and of the messages of failures.
    pub texts: Vec<Vec<Piece>>,
    /// The conditions of the source, inner ones first.
    pub guards: Vec<Guard>,
    /// The names of constructs and of locations.
    pub names: Vec<String>,
    pub invariants: Option<Invariants>,
    /// Advice may run inside a `par`. It is atomic because the processes then share one thread.
    pub serial: bool,
    /// Advice inside a `par` takes turns, so every shared access takes its turn on the output's stamp.
    pub total_order: bool,
}

impl Bytecode {
    /// The position after the last instruction.
    pub fn end(&self) -> Pc {
        self.code.len() as Pc
    }

    pub fn site(&self, pc: Pc) -> &Site {
        &self.sites[pc as usize]
    }

    /// The index of the unit that a position is in.
    pub fn unit_at(&self, pc: Pc) -> u32 {
        self.scopes[self.site(pc).scope as usize].unit
    }

    pub fn unit(&self, pc: Pc) -> &Unit {
        &self.units[self.unit_at(pc) as usize]
    }

    /// The name of what the instruction at `pc` is about, or an empty string.
    pub fn subject(&self, pc: Pc) -> &str {
        self.site(pc).subject.map_or("", |name| &self.names[name as usize])
    }

    /// The name of the predefined routine that a position is inside, if it is inside one.
    pub fn predefined_name(&self, pc: Pc) -> Option<&str> {
        Some(&self.names[self.site(pc).predefined?.name as usize])
    }

    pub(super) fn find_features(&self) -> Features {
        let has = |wanted: &[AccessKind]| {
            let mut accesses = self.code.iter().filter_map(Instr::access);
            accesses.any(|access| wanted.contains(&access.kind))
        };
        let references = || self.variables.iter().filter(|variable| variable.by_reference);
        let makes_object = |instr: &Instr| {
            matches!(
                instr,
                Instr::Make { .. } | Instr::MakeArray { .. } | Instr::MakeChannel { .. }
            )
        };
        Features {
            atomic_blocks: has(&[AccessKind::Block]),
            atomic_operations: has(&[
                AccessKind::Cas,
                AccessKind::Exchange,
                AccessKind::FetchAdd,
                AccessKind::TryLock,
            ]),
            choices: has(&[AccessKind::Choice]),
            references: references().next().is_some(),
            observed_references: references().any(|variable| variable.observed),
            heap: self.code.iter().any(makes_object),
            frees: has(&[AccessKind::Free]),
            locks_by_reference: references().any(|variable| variable.lock),
            daemons: self.pars.iter().any(|par| par.daemons.contains(&true)),
        }
    }

    /// Whether some loop has no counter. Without one, no run can come back to a state.
    pub fn has_while_loop(&self) -> bool {
        self.code.iter().any(|instr| matches!(instr, Instr::Again { .. }))
    }

    /// Whether any process can make progress.
    pub fn has_progress(&self) -> bool {
        self.code.iter().any(|instr| matches!(instr, Instr::Progress { .. }))
    }

    /// Whether the cells of the shared heap take their turns on the output's stamp.
    #[inline(always)]
    pub fn orders_heap_with_output(&self) -> bool {
        self.total_order || self.invariants.is_some_and(|invariants| invariants.reads_heap)
    }

    /// Whether a position is in the unit that tests the invariants.
    pub fn is_in_invariants(&self, pc: Pc) -> bool {
        self.invariants.is_some_and(|test| self.unit_at(test.start + 1) == self.unit_at(pc))
    }

    /// The row of the parallel-block table for the `fork` at `pc`, if there is one.
    pub fn par_at(&self, pc: Pc) -> Option<&Par> {
        let Instr::Fork { par } = self.code.get(pc as usize)? else { return None };
        Some(&self.pars[*par as usize])
    }

    /// Whether a process can stand at `pc`. It cannot stand on the boundary between two units.
    pub(crate) fn is_inside(&self, pc: Pc) -> bool {
        pc <= self.end() && (pc == 0 || self.unit_at(pc - 1) == self.unit_at(pc))
    }
}

/// Scopes.
impl Bytecode {
    /// The scope at `pc`, and then each one that `parent_of` leads to.
    pub(crate) fn scope_chain(
        &self,
        pc: Pc,
        parent_of: fn(&Scope) -> Option<u32>,
    ) -> impl Iterator<Item = &Scope> + '_ {
        let innermost = &self.scopes[self.site(pc).scope as usize];
        std::iter::successors(Some(innermost), move |scope| {
            parent_of(scope).map(|parent| &self.scopes[parent as usize])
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

    /// The slots that a scope adds to the live part of its frame.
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
    /// `read_slot` reads that frame, where loops keep the number of their pass.
    pub(crate) fn write_path(&self, pc: Pc, read_slot: impl Fn(Slot) -> i64, path: &mut String) {
        for scope in self.scope_chain(pc, |scope| scope.named_parent) {
            let (name, pass) = match scope.entered {
                Entered::Block { name } => (name, None),
                Entered::Loop { name, pass } => (name, Some(read_slot(pass) as u64)),
                Entered::Counting { name, counter, step } => {
                    let first_value = read_slot(counter + 1);
                    let distance = read_slot(counter).abs_diff(first_value);
                    (name, Some((distance / step as u64).wrapping_add(1)))
                }
                _ => continue,
            };
            let name = &self.names[name as usize];
            // The constructs of advice have no names.
            if name.is_empty() {
                continue;
            }
            path.push_str(name);
            if let Some(pass) = pass {
                path.push('#');
                path.push_str(&pass.to_string());
            }
            path.push('.');
        }
    }
}
