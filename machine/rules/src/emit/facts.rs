//! The methods `access`, `role` and `scratch_inputs`.

use super::{capitalised, indent, joined, pattern};
use crate::description::{Description, Error};
use crate::facts::{Role, derive};
use crate::handlers::Derived;
use crate::transition::Expr;

pub(crate) fn facts<'d>(description: &'d Description<'d>, all: &[Derived<'d>]) -> Result<String, Error> {
    let mut accesses = String::new();
    let mut roles = String::new();
    let mut inputs = String::new();
    for derived in all {
        let name = derived.instruction.name;
        let facts = derive(description, derived)?;
        accesses += &match facts.access {
            None => format!("Self::{name} {{ .. }} => None,\n"),
            Some(access) => {
                let fields = access.address.params.iter().zip(&access.operands).map(|(field, operand)| {
                    if field.text == *operand { field.to_string() } else { format!("{field}: {operand}") }
                });
                format!(
                    "Self::{} => Some(StaticAccess {{ kind: AccessKind::{}, address: Address::{} }}),\n",
                    pattern(name, &access.operands, true),
                    access.kind,
                    pattern(access.address.name, fields, false)
                )
            }
        };
        let role = match facts.role {
            None => "None".into(),
            Some(Role::Named(role)) => format!("Some(Role::{role})"),
            Some(Role::OfSharedAccess(kind)) => format!("Some(AccessKind::{kind}.shared_role())"),
        };
        roles += &format!("Self::{name} {{ .. }} => {role},\n");
        for variant in &derived.variants {
            let mut arms = variant.record.clone();
            let all: Vec<&mut Expr> = arms.iter_mut().flat_map(|arm| arm.actions.iter_mut().flat_map(|it| it.expressions()).chain(&mut arm.guard)).collect();
            let mut fields = Vec::new();
            let mut visits = Vec::new();
            for ((operand, _, mode), (_, kind)) in variant.operands.iter().zip(&derived.instruction.operands) {
                let reads = |part: &Expr| matches!(part, Expr::Read(place) if place.is("scratch") && place.index == [Expr::Operand(operand.text)]);
                let is_read = all.iter().any(|expr| expr.any(&reads));
                let binding = if is_read { operand.text } else { "_" };
                if let Some(mode) = mode {
                    fields.push(format!("{operand}: {}::{}({binding})", capitalised(*kind), mode.name));
                } else if is_read {
                    fields.push(operand.to_string());
                }
                if is_read {
                    visits.push(format!(" visit({operand});"));
                }
            }
            inputs += &format!("Self::{} => {{{} }}\n", pattern(name, fields, true), joined(visits, ""));
        }
    }
    Ok(indent([format!(
        "impl Instr {{
/// The lasting location that the instruction stores to, or its possibly shared access.
#[inline(always)]
pub fn access(&self) -> Option<StaticAccess> {{\nmatch *self {{\n{accesses}}}\n}}

/// What the instruction means to a tool that watches a run.
#[inline(always)]
pub fn role(&self) -> Option<Role> {{\nmatch *self {{\n{roles}}}\n}}

/// Visits the operands that its rules read as scratch slots, in the order of the operands.
#[inline]
pub fn scratch_inputs(&self, mut visit: impl FnMut(Slot)) {{\nmatch *self {{\n{inputs}}}\n}}
}}"
    )]))
}
