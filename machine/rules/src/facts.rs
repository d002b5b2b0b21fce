//! What an instruction accesses, and its role.

use crate::description::{Accesses, Description, Error, Signature, Word};
use crate::handlers::Derived;
use crate::resolve::Scope;
use crate::reverse;
use crate::transition::{Expr, Place};

#[derive(PartialEq)]
pub(crate) struct Access<'d> {
    pub(crate) kind: &'d str,
    pub(crate) address: &'d Signature<'d>,
    pub(crate) operands: Vec<&'d str>,
}

#[derive(PartialEq)]
pub(crate) enum Role<'d> {
    Named(&'d str),
    OfSharedAccess(&'d str),
}

#[derive(Default)]
pub(crate) struct Facts<'d> {
    pub(crate) access: Option<Access<'d>>,
    pub(crate) role: Option<Role<'d>>,
}

pub(crate) fn check_declarations(description: &Description) -> Result<(), Error> {
    for primitive in &description.primitives {
        let name = primitive.signature.name;
        if let Accesses::Unstated = primitive.accesses {
            return Err(name.error(format!("`{name}` does not say what it `accesses`")));
        }
    }
    for field in &description.stores {
        let name = field.signature.name;
        if field.address.is_none() && !field.signature.is("scratch") && !field.signature.is("readonly") {
            return Err(name.error(format!("`{name}` does not say which address it is `at`")));
        }
    }
    Ok(())
}

fn access<'d>(at: Word, kind: &'d str, address: &'d Signature<'d>, owner: &Signature, arguments: &[Expr<'d>]) -> Result<Access<'d>, Error> {
    let mut operands = Vec::new();
    for name in &address.params {
        let position = owner.params.iter().position(|param| param == name);
        let position = position.ok_or_else(|| name.error(format!("unbound name `{name}`")))?;
        operands.push(match &arguments[position] {
            Expr::Operand(operand) => *operand,
            Expr::Read(place) if let [Expr::Operand(operand)] = place.index[..] => operand,
            _ => return Err(at.error(format!("the `{name}` of an address must be an operand"))),
        });
    }
    Ok(Access { kind, address, operands })
}

fn set<T: PartialEq>(at: Word, fact: &mut Option<T>, value: T) -> Result<(), Error> {
    if fact.as_ref().is_some_and(|known| *known != value) {
        return Err(at.error("an instruction can have only one access and one role"));
    }
    *fact = Some(value);
    Ok(())
}

impl<'d> Facts<'d> {
    fn store(&mut self, at: Word, place: &Place<'d>) -> Result<(), Error> {
        let address = place.store.address.as_ref().ok_or_else(|| at.error("this has no address"))?;
        set(at, &mut self.access, access(at, "Write", address, &place.store.signature, &place.index)?)?;
        set(at, &mut self.role, Role::Named("Store"))
    }
}

pub(crate) fn derive<'d>(description: &'d Description<'d>, derived: &Derived<'d>) -> Result<Facts<'d>, Error> {
    let instruction = derived.instruction;
    let mut facts = Facts::default();
    let operands: Vec<_> = derived.variants[0].operands.iter().map(|it| (it.0, it.1)).collect();
    let scope = Scope::new(description, &operands)?;
    for rule in &instruction.rules {
        let transition = scope.clone().transition(rule)?;
        if rule.lands.is_none() {
            for change in reverse::plans(&transition, &scope)?.stores {
                facts.store(change.at, &change.place)?;
            }
        }
        for call in &transition.uses {
            if let Accesses::Shared { kind, address } = &call.primitive.accesses {
                let access = access(call.at, kind.text, address, &call.primitive.signature, &call.arguments)?;
                set(call.at, &mut facts.access, access)?;
                set(call.at, &mut facts.role, Role::OfSharedAccess(kind.text))?;
            }
            if let Some(role) = call.primitive.role {
                set(call.at, &mut facts.role, Role::Named(role.text))?;
            }
        }
    }
    if let Some(term) = &instruction.stores {
        facts.store(term.word, &scope.place(term)?)?;
    }
    if let Some((from, _)) = &instruction.from {
        set(from.word, &mut facts.role, Role::Named("Label"))?;
    }
    if let Some(role) = instruction.role {
        set(role, &mut facts.role, Role::Named(role.text))?;
    }
    Ok(facts)
}
