//! From rules to whole handlers: one for each mode of the operands, and one inverse.

use crate::description::{Description, Error, Form, Instruction, Mode, Rule, Word};
use crate::resolve::Scope;
use crate::reverse::{self, Plans};
use crate::schedule::{order, with_temporaries};
use crate::transition::{Action, Arm, Expr};

/// What is derived for one instruction.
pub(crate) struct Derived<'d> {
    pub(crate) instruction: &'d Instruction<'d>,
    pub(crate) variants: Vec<Variant<'d>>,
    /// No arms if there is nothing to undo.
    pub(crate) backward: Vec<Arm<'d>>,
    /// The backward handler first pops the number of the rule that was taken.
    pub(crate) pops_rule: bool,
    pub(crate) logged: Vec<String>,
}

/// An instruction with a mode chosen for each operand that has modes.
#[derive(Clone, Default)]
pub(crate) struct Variant<'d> {
    /// Each operand's name, its kind in this variant, and its mode.
    pub(crate) operands: Vec<(Word<'d>, Word<'d>, Option<&'d Mode<'d>>)>,
    pub(crate) plain: Vec<Arm<'d>>,
    pub(crate) record: Vec<Arm<'d>>,
}

/// The undoing of a rule that jumps, which belongs to the instruction that it lands on.
struct Landing<'d> {
    label: Word<'d>,
    arm: Arm<'d>,
}

pub(crate) fn derive<'d>(description: &'d Description<'d>) -> Result<Vec<Derived<'d>>, Error> {
    let mut landings = Vec::new();
    let all = description
        .instructions
        .iter()
        .map(|instruction| instruction_of(description, instruction, &mut landings));
    let mut all: Vec<Derived> = all.collect::<Result<_, _>>()?;
    for derived in &mut all {
        let own = landings.iter().filter(|landing| landing.label == derived.instruction.name);
        arrive(description, derived, own.map(|landing| landing.arm.clone()).collect())?;
        for arm in &mut derived.backward {
            arm.actions = with_temporaries(std::mem::take(&mut arm.actions));
        }
    }
    Ok(all)
}

fn variants<'d>(
    description: &'d Description<'d>,
    instruction: &Instruction<'d>,
) -> Result<Vec<Variant<'d>>, Error> {
    let mut variants = vec![Variant::default()];
    for &(name, kind) in &instruction.operands {
        let choices = match &description.kind(kind)?.form {
            Form::Simple(..) => vec![(name, kind, None)],
            Form::Modes(modes) => modes.iter().map(|mode| (name, mode.kind, Some(mode))).collect(),
        };
        let extend = |variant: &Variant<'d>, choice| Variant {
            operands: [&variant.operands[..], &[choice]].concat(),
            ..Variant::default()
        };
        variants = variants
            .iter()
            .flat_map(|variant| choices.iter().map(|choice| extend(variant, *choice)))
            .collect();
    }
    Ok(variants)
}

fn instruction_of<'d>(
    description: &'d Description<'d>,
    instruction: &'d Instruction<'d>,
    landings: &mut Vec<Landing<'d>>,
) -> Result<Derived<'d>, Error> {
    let mut variants = variants(description, instruction)?;
    let mut inverses = Vec::new();
    for variant in &mut variants {
        let operands: Vec<_> =
            variant.operands.iter().map(|(name, kind, _)| (*name, *kind)).collect();
        let scope = Scope::new(description, &operands)?;
        // The rules that go on to the next instruction, each with its index and its inverse.
        let (mut falling, mut logged) = (Vec::new(), Vec::new());
        for (index, rule) in instruction.rules.iter().enumerate() {
            let (guard, Plans { plain, record, backward, logged: notes, .. }) =
                plan(description, &scope, rule, landings)?;
            falling.extend(rule.goto.is_none().then_some((index, backward)));
            variant.plain.push(Arm { guard: guard.clone(), actions: plain });
            variant.record.push(Arm { guard, actions: record });
            logged.extend(
                notes.into_iter().filter(|note| !logged.contains(note)).collect::<Vec<_>>(),
            );
        }
        if instruction.rules.last().is_none_or(|rule| rule.when.is_some()) {
            falling.push((instruction.rules.len(), Vec::new()));
            [&mut variant.plain, &mut variant.record]
                .into_iter()
                .for_each(|arms| arms.push(Arm::default()));
        }
        // Which rule was taken is lost too, if it makes a difference.
        let pops_rule = falling.iter().any(|(_, inverse)| *inverse != falling[0].1);
        falling.truncate(if pops_rule { falling.len() } else { 1 });
        falling.retain(|(_, inverse)| pops_rule || !inverse.is_empty());
        let mut backward = Vec::new();
        for (index, actions) in falling {
            let number = Expr::Number(index as i64);
            variant.record[index]
                .actions
                .extend(pops_rule.then(|| Action::host(None, "push", vec![number.clone()])));
            backward.push(Arm {
                guard: pops_rule.then(|| Expr::binary("==", Expr::Local("rule".into()), number)),
                actions,
            });
        }
        backward.last_mut().into_iter().for_each(|last| last.guard = None);
        logged.extend(pops_rule.then(|| "which rule was taken".into()));
        for arm in variant.plain.iter_mut().chain(&mut variant.record) {
            arm.actions = with_temporaries(std::mem::take(&mut arm.actions));
        }
        if !variant.operands.iter().any(|(.., mode)| mode.is_some_and(|mode| mode.fused)) {
            inverses.push((backward, pops_rule, logged));
        }
    }
    inverses.dedup();
    let Ok([(backward, pops_rule, logged)]) = <[_; 1]>::try_from(inverses) else {
        return Err(instruction
            .name
            .error("its inverse must be the same in every mode of its operands"));
    };
    Ok(Derived { instruction, variants, backward, pops_rule, logged })
}

/// Gives a rule's guard and its plans. If it jumps, its inverse is added to `landings`.
fn plan<'d>(
    description: &'d Description<'d>,
    scope: &Scope<'d>,
    rule: &Rule<'d>,
    landings: &mut Vec<Landing<'d>>,
) -> Result<(Option<Expr<'d>>, Plans<'d>), Error> {
    let mut transition = scope.clone().transition(rule)?;
    order(&mut transition.changes);
    let label = rule.lands.map(|name| {
        let label = description.instructions.iter().find(|it| it.name == name && it.from.is_some());
        Scope::new(
            description,
            &label
                .ok_or_else(|| {
                    name.error(format!("no instruction `{name}` says where control comes `from`"))
                })?
                .operands,
        )
    });
    let label = label.transpose()?;
    let mut plans = reverse::plans(&transition, label.as_ref().unwrap_or(scope))?;
    if let Some(way) = transition.by {
        plans.record.push(Action::host(None, "push_way", vec![way]));
        plans.logged.push("the way into the label".into());
    }
    for actions in [&mut plans.plain, &mut plans.record] {
        actions.extend(transition.goto.clone().map(Action::Goto));
    }
    if let (Some(name), Some(label)) = (rule.lands, label) {
        let guard = rule.then.as_ref().map(|then| label.expr(then)).transpose()?;
        landings.push(Landing {
            label: name,
            arm: Arm { guard, actions: std::mem::take(&mut plans.backward) },
        });
    } else if rule.goto.is_some() && !plans.backward.is_empty() {
        return Err(rule.arrow.error(
            "this loses information: the rule jumps away from its inverse, so say where it `lands`",
        ));
    }
    Ok((transition.when, plans))
}

/// Makes a label's inverse undo the jump that came to it, and go back there.
fn arrive<'d>(
    description: &'d Description<'d>,
    derived: &mut Derived<'d>,
    mut arms: Vec<Arm<'d>>,
) -> Result<(), Error> {
    let Some((from, way)) = &derived.instruction.from else { return Ok(()) };
    arms.dedup();
    arms.extend(arms.is_empty().then(Arm::default));
    let unguarded = arms.iter().any(|arm| arm.guard.is_none());
    if derived.pops_rule || unguarded && arms.len() + derived.backward.len() > 1 {
        return Err(from.word.error(
            "this loses information: nothing tells its ways in apart, so give each jump a `then`",
        ));
    }
    for arm in &mut arms {
        let mut scope = Scope::new(description, &derived.instruction.operands)?;
        arm.actions
            .splice(..0, way.map(|way| Action::host(Some(way.text.into()), "pop_way", vec![])));
        let given = description.primitives.iter().filter_map(|primitive| primitive.undo.gives());
        for name in way.iter().copied().chain(given) {
            if arm.actions.iter().any(
                |action| matches!(action, Action::Host { result: Some(it), .. } if it == name.text),
            ) {
                scope.names.insert(name.text, Expr::Local(name.text.into()));
            }
        }
        arm.actions.push(Action::Goto(scope.expr(from)?));
    }
    derived.backward.extend((!unguarded && derived.backward.is_empty()).then(Arm::default));
    derived.backward.splice(..0, arms);
    Ok(())
}
