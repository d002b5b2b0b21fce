//! Saying what makes a search large.

use ebbvm_explorer::MOST_VALUES;
use ebbvm_machine::Holder;
use ebbvm_machine::bytecode::{Bytecode, Entered};

use crate::Program;

/// The hint names no more holders than this.
const MOST_ROWS: usize = 5;

/// `variety` has the number of values that each holder was seen to take, most first.
pub(crate) fn describe(variety: &[(Holder, usize)], program: &Program) -> Option<String> {
    let row = |&(holder, values): &(Holder, usize)| {
        let name = name_of(holder, &program.bytecode)?;
        let values = if values < MOST_VALUES { values.to_string() } else { format!("{values}+") };
        Some(format!("  {values:>5}  {}\n", ebbvm_compiler::printable(&name)))
    };
    let rows: String = variety.iter().filter_map(row).take(MOST_ROWS).collect();
    let heading = "note: these took the most values in a sample of the states\n";
    let help = "help: give them fewer values, or use fewer processes\n";
    (!rows.is_empty()).then(|| format!("{heading}{rows}{help}"))
}

/// The variables that the compiler makes for itself have no name.
fn name_of(holder: Holder, bytecode: &Bytecode) -> Option<String> {
    let var = match holder {
        Holder::Heap => return Some("the records and channels".into()),
        Holder::Output => return Some("the output".into()),
        Holder::Variable(var) => var,
    };
    let name = Some(&bytecode.variables[var as usize].name).filter(|name| !name.is_empty())?;
    let opens_scope = |pc: &u32| {
        let scope = &bytecode.scopes[bytecode.site(pc + 1).scope as usize];
        matches!(scope.entered, Entered::Variable(entered) if entered == var)
    };
    let line =
        (0..bytecode.end()).find(opens_scope).map_or(0, |pc| bytecode.site(pc).location.line);
    Some(if line > 0 { format!("{name}, declared on line {line}") } else { name.clone() })
}
