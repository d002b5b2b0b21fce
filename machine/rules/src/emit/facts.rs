//! Emits the methods of `Instr` that say what it accesses, what its role is, and which slots it uses.

use super::syntax::{RustFile, braced, join, open_pattern, variant_pattern};
use crate::description::Operand;
use crate::facts::{AccessFact, Facts, RoleFact};
use crate::handlers::{Derived, Variant};
use crate::lexer::Token;
use crate::rule::{FieldWord, Formula, Rule};

pub(crate) fn facts(instructions: &[Derived], facts: &[Facts]) -> String {
    let mut file = RustFile::new();
    file.add("impl Instr {");

    file.add(
        "/// The lasting location that the instruction stores to, or its possibly shared access.",
    );
    file.add("#[inline(always)]\npub fn access(&self) -> Option<StaticAccess> {\nmatch *self {");
    for (derived, facts) in instructions.iter().zip(facts) {
        file.add(access_arm(derived.instruction.name, facts.access.as_ref()));
    }
    file.add("}\n}\n");

    file.add("/// What the instruction means to a tool that watches a run.");
    file.add("#[inline(always)]\npub fn role(&self) -> Option<Role> {\nmatch *self {");
    for (derived, facts) in instructions.iter().zip(facts) {
        file.add(role_arm(derived.instruction.name, facts.role.as_ref()));
    }
    file.add("}\n}\n");

    let visitors: [(&str, &str, Selection); 3] = [
        ("scratch_inputs", "its rules read as scratch slots", is_scratch_input),
        ("inputs", "name a word whose value it depends on", is_input),
        ("outputs", "name a word that it always assigns", is_output),
    ];
    for (method, meaning, is_selected) in visitors {
        file.add(format!("/// Visits the operands that {meaning}, in their order."));
        file.add(format!("#[inline]\npub fn {method}(&self, mut visit: impl FnMut(Slot)) {{"));
        file.add("match *self {");
        for derived in instructions {
            for variant in &derived.variants {
                file.add(visitor_arm(derived.instruction.name, variant, is_selected));
            }
        }
        file.add("}\n}\n");
    }
    file.add("}");
    file.finish()
}

/// Picks some of the operands of a variant.
type Selection = fn(&Variant, &Operand) -> bool;

fn access_arm(name: Token, access: Option<&AccessFact>) -> String {
    let Some(AccessFact { kind, address, operands }) = access else {
        return format!("Self::{name} {{ .. }} => None,");
    };
    let fields = address.parameters.iter().zip(operands).map(|(field, operand)| {
        if field.text == *operand { field.to_string() } else { format!("{field}: {operand}") }
    });
    format!(
        "Self::{} => Some(StaticAccess {{ kind: AccessKind::{kind}, address: Address::{} }}),",
        open_pattern(name, operands),
        braced(address.name, fields)
    )
}

fn role_arm(name: Token, role: Option<&RoleFact>) -> String {
    let role = match role {
        None => "None".into(),
        Some(RoleFact::Named(role)) => format!("Some(Role::{role})"),
        Some(RoleFact::OfSharedAccess(kind)) => format!("Some(AccessKind::{kind}.shared_role())"),
    };
    format!("Self::{name} {{ .. }} => {role},")
}

fn names(operand: &Operand, word: &FieldWord) -> bool {
    word.indices == [Formula::Operand(operand.name.text)]
}

fn is_scratch_input(variant: &Variant, operand: &Operand) -> bool {
    variant.record.evaluates(
        &|part| matches!(part, Formula::Read(word) if word.is_scratch() && names(operand, word)),
    )
}

/// A word that is read only to be logged is none.
fn is_input(variant: &Variant, operand: &Operand) -> bool {
    variant.plain.evaluates(&|part| matches!(part, Formula::Read(word) if names(operand, word)))
}

fn is_output(variant: &Variant, operand: &Operand) -> bool {
    let assigns = |rule: &Rule| {
        let mut changes = rule.changes.iter();
        rule.guard.is_none()
            && changes.any(|change| change.new.is_some() && names(operand, &change.word))
    };
    !variant.rules.is_empty() && variant.rules.iter().all(assigns)
}

fn visitor_arm(name: Token, variant: &Variant, is_selected: Selection) -> String {
    let mut operands = variant.operands();
    operands.retain(|operand| is_selected(variant, operand));
    let visits = join(operands.iter().map(|operand| format!(" visit({});", operand.name)), "");
    format!("Self::{} => {{{visits} }}", variant_pattern(name, variant, &operands))
}
