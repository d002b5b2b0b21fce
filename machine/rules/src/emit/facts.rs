//! Emits the methods `access`, `role` and `scratch_inputs` of `Instr`.

use super::syntax::{RustFile, braced, join, open_pattern, variant_pattern};
use crate::description::Operand;
use crate::facts::{AccessFact, Facts, RoleFact};
use crate::handlers::{Derived, Variant};
use crate::lexer::Token;
use crate::rule::Formula;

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

    file.add("/// Visits the operands that its rules read as scratch slots, in the order of the operands.");
    file.add(
        "#[inline]\npub fn scratch_inputs(&self, mut visit: impl FnMut(Slot)) {\nmatch *self {",
    );
    for derived in instructions {
        for variant in &derived.variants {
            file.add(scratch_inputs_arm(derived.instruction.name, variant));
        }
    }
    file.add("}\n}\n}");
    file.finish()
}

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

fn scratch_inputs_arm(name: Token, variant: &Variant) -> String {
    let is_input = |operand: &Operand| {
        variant.record.evaluates(&|part| match part {
            Formula::Read(word) => {
                word.is_scratch() && word.indices == [Formula::Operand(operand.name.text)]
            }
            _ => false,
        })
    };
    let inputs: Vec<Operand> = variant.operands().into_iter().filter(is_input).collect();
    let visits = join(inputs.iter().map(|input| format!(" visit({});", input.name)), "");
    format!("Self::{} => {{{visits} }}", variant_pattern(name, variant, &inputs))
}
