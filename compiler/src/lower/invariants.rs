//! Checking that invariants only watch, and lowering them.

use ebbvm_machine::bytecode::{Instr, Invariants, SourceLocation, Value};

use super::lowering::Lowering;
use super::survey::Survey;
use crate::ir::Program;
use crate::{Diagnostic, Span, syntax};

/// The errors for what the invariants do but must not, themselves or in the routines that they
/// reach.
pub(super) fn check(program: &Program, survey: &Survey) -> Vec<Diagnostic> {
    let is_reached = survey.reached_from(vec![survey.invariant_unit]);
    let mut found = Vec::new();
    for (unit, effects) in survey.units.iter().enumerate().filter(|(unit, _)| is_reached[*unit]) {
        for (location, action) in &effects.actions {
            found.push(refusal(program, unit, *location, action));
        }
    }
    let is_outside = outside_variables(survey, &is_reached);
    for write in &survey.writes {
        if is_reached[write.unit] && is_outside[write.variable] {
            let action = format!("write `{}`", program.variables[write.variable].name);
            found.push(refusal(program, write.unit, write.location, &action));
        }
    }
    syntax::tidy(found)
}

/// For each variable, whether it outlasts a test of the invariants, or stands there for what does.
fn outside_variables(survey: &Survey, is_reached: &[bool]) -> Vec<bool> {
    let count = survey.declaring_units.len();
    let mut outside: Vec<_> =
        (0..count).filter(|variable| !is_reached[survey.declaring_units[*variable]]).collect();
    let mut params = vec![Vec::new(); count];
    for passing in survey.passings.iter().filter(|passing| is_reached[passing.unit]) {
        match passing.argument {
            Some(argument) => params[argument].push(passing.param),
            None => outside.push(passing.param),
        }
    }
    let mut is_outside = vec![false; count];
    while let Some(variable) = outside.pop() {
        is_outside[variable] = true;
        outside.append(&mut params[variable]);
    }
    is_outside
}

fn refusal(program: &Program, unit: usize, location: SourceLocation, action: &str) -> Diagnostic {
    let span = Span { start: location.start, end: location.end };
    let error = Diagnostic::error(span, format!("an invariant cannot {action}"))
        .help("an invariant only watches: its functions may change only their own variables");
    match program.routines.get(unit) {
        Some(routine) => {
            error.label(format!("an invariant gets here, by a call of `{}`", routine.name))
        }
        None => error,
    }
}

/// The bit of a process's `within` word that says that it is testing the invariants. Advice inside
/// their functions looks at it, and does nothing.
pub(super) fn testing_bit(program: &Program) -> Result<i64, Diagnostic> {
    let used = program.routines.iter().fold(0_i64, |bits, routine| bits | routine.within);
    match program.invariants.first() {
        Some(first) if used == -1 => {
            let span = Span { start: first.location.start, end: first.location.end };
            let message = "beside an invariant, `within` can name at most 63 routines";
            Err(Diagnostic::error(span, message))
        }
        _ => Ok(!used & used.wrapping_add(1)),
    }
}

impl Lowering<'_> {
    /// Tests the invariants behind what may be a shared write, or at the end of an atomic block.
    pub(super) fn verify(&mut self, depth: u32) {
        if self.shares_heap() && !self.program.invariants.is_empty() {
            self.asm.emit(Instr::Verify { depth });
        }
    }

    /// Lowers all invariants as one unit, once the outermost variables have their slots.
    pub(super) fn invariants(&mut self) {
        let Some(first) = self.program.invariants.first() else { return };
        let suspended = self.asm.begin_unit(None, 1);
        self.concurrent = true;
        let start = self.asm.at_statement(first.location).emit(Instr::ParStart {});
        self.set_testing_bit();
        self.statements(&self.program.invariants);
        self.asm.emit(Instr::ParEnd {});
        self.asm.end_unit(suspended);
        let reads_heap = self.sharing.invariants_read_heap;
        self.asm.bytecode.invariants =
            Some(Invariants { start, declared: self.declared, reads_heap });
    }

    /// The machine clears the bit again, however the test ends.
    fn set_testing_bit(&mut self) {
        if self.probe_texts.is_empty() {
            return;
        }
        let bits = self.asm.slots(1);
        self.asm.emit(Instr::Move { d: bits, v: Value::Const(self.testing_bit) });
        self.asm.emit(Instr::Flip { bits });
        self.asm.top = bits;
    }
}
