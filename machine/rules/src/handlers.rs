//! Assembles whole handlers from rules. An instruction gets a plain and a recording handler for
//! each mode of its operands, and one backward handler.
//!
//! A rule that goes on to the next instruction is undone by its own instruction. A rule that jumps
//! is undone by the label that it lands on, since a backward run comes to that label first.

use crate::action::{Action, Arm, Handler};
use crate::description::{Description, Form, Instruction, Mode, Operand, Undo, WrittenRule};
use crate::lexer::{Error, Token};
use crate::resolve::RuleScope;
use crate::reverse::{self, Plan};
use crate::rule::{Change, Rule};
use crate::schedule;

/// An instruction, and the handlers that are derived for it.
pub(crate) struct Derived<'d> {
    pub(crate) instruction: &'d Instruction<'d>,
    pub(crate) variants: Vec<Variant<'d>>,
    /// It has no arms if there is nothing to undo.
    pub(crate) backward: Handler<'d>,
}

impl<'d> Derived<'d> {
    /// A variant as the compiler emits it, before any fusing.
    pub(crate) fn unfused(&self) -> &Variant<'d> {
        let unfused = self.variants.iter().find(|variant| !variant.is_fused());
        unfused.expect("deriving the inverse has found one")
    }
}

/// An instruction with a mode chosen for each operand that has modes.
#[derive(Default)]
pub(crate) struct Variant<'d> {
    pub(crate) choices: Vec<Choice<'d>>,
    pub(crate) rules: Vec<Rule<'d>>,
    pub(crate) plain: Handler<'d>,
    pub(crate) record: Handler<'d>,
    /// The actions that undo the rules that do not jump.
    inverse: Vec<Action<'d>>,
    /// What goes to the history, in words for the manual.
    pub(crate) logged: Vec<String>,
    /// The changes that overwrite a lasting word and log the difference.
    pub(crate) stores: Vec<Change<'d>>,
}

impl<'d> Variant<'d> {
    /// The operands, each with the kind that it has in this variant.
    pub(crate) fn operands(&self) -> Vec<Operand<'d>> {
        let chosen = |choice: &Choice<'d>| match choice.mode {
            Some(mode) => Operand { name: choice.operand.name, kind: mode.kind },
            None => choice.operand,
        };
        self.choices.iter().map(chosen).collect()
    }

    fn is_fused(&self) -> bool {
        self.choices.iter().filter_map(|choice| choice.mode).any(|mode| mode.is_fused)
    }
}

/// An operand as it is declared, and its mode in one variant.
#[derive(Clone, Copy)]
pub(crate) struct Choice<'d> {
    pub(crate) operand: Operand<'d>,
    pub(crate) mode: Option<&'d Mode<'d>>,
}

/// The arm that undoes a jump, on its way to the label's backward handler.
struct Landing<'d> {
    label: Token<'d>,
    arm: Arm<'d>,
}

pub(crate) fn derive<'d>(description: &'d Description<'d>) -> Result<Vec<Derived<'d>>, Error> {
    let mut deriver = Deriver { description, landings: Vec::new() };
    let mut instructions = Vec::new();
    for instruction in &description.instructions {
        instructions.push(deriver.instruction(instruction)?);
    }
    for derived in &mut instructions {
        deriver.undo_jumps_to(derived)?;
        schedule::add_temporaries(&mut derived.backward);
    }
    Ok(instructions)
}

struct Deriver<'d> {
    description: &'d Description<'d>,
    landings: Vec<Landing<'d>>,
}

impl<'d> Deriver<'d> {
    fn instruction(&mut self, instruction: &'d Instruction<'d>) -> Result<Derived<'d>, Error> {
        let mut variants = Vec::new();
        for choices in self.combinations(&instruction.operands)? {
            variants.push(self.variant(instruction, choices)?);
        }
        let unfused = variants.iter().filter(|variant| !variant.is_fused());
        let mut inverses: Vec<_> = unfused.map(|variant| &variant.inverse).collect();
        inverses.dedup();
        let [inverse] = inverses[..] else {
            let message = "its inverse must be the same in every mode of its operands";
            return Err(instruction.name.error(message));
        };
        let mut backward = Handler::default();
        if !inverse.is_empty() {
            backward.arms.push(Arm { guard: None, actions: inverse.clone() });
        }
        Ok(Derived { instruction, variants, backward })
    }

    /// Every way to choose a mode for each of the operands.
    fn combinations(&self, operands: &[Operand<'d>]) -> Result<Vec<Vec<Choice<'d>>>, Error> {
        let mut combinations = vec![Vec::new()];
        for &operand in operands {
            let modes = match &self.description.kind(operand.kind)?.form {
                Form::Simple { .. } => vec![None],
                Form::Modes(modes) => modes.iter().map(Some).collect(),
            };
            let mut longer = Vec::new();
            for earlier in &combinations {
                for &mode in &modes {
                    longer.push([&earlier[..], &[Choice { operand, mode }]].concat());
                }
            }
            combinations = longer;
        }
        Ok(combinations)
    }

    fn variant(
        &mut self,
        instruction: &Instruction<'d>,
        choices: Vec<Choice<'d>>,
    ) -> Result<Variant<'d>, Error> {
        let mut variant = Variant { choices, ..Variant::default() };
        let scope = RuleScope::new(self.description, variant.operands())?;
        // These undo the arms that go on to the next instruction.
        let mut inverses = Vec::new();
        for written in &instruction.rules {
            let mut rule = scope.rule(written)?;
            schedule::order(&mut rule.changes);
            let plan = self.plan(written, &rule, &scope)?;
            if written.goto.is_none() {
                inverses.push(plan.backward);
            }
            variant.plain.arms.push(Arm { guard: rule.guard.clone(), actions: plan.plain });
            variant.record.arms.push(Arm { guard: rule.guard.clone(), actions: plan.record });
            for what in plan.logged {
                if !variant.logged.contains(&what) {
                    variant.logged.push(what);
                }
            }
            variant.stores.extend(plan.stores);
            variant.rules.push(rule);
        }
        // If no guard holds, the instruction does nothing.
        if variant.rules.last().is_none_or(|rule| rule.guard.is_some()) {
            inverses.push(Vec::new());
            variant.plain.arms.push(Arm::default());
            variant.record.arms.push(Arm::default());
        }
        inverses.dedup();
        if inverses.len() > 1 && !variant.is_fused() {
            return Err(instruction.name.error(
                "this loses information: its rules differ in their inverse, and nothing logs which was taken",
            ));
        }
        variant.inverse = inverses.pop().unwrap_or_default();
        schedule::add_temporaries(&mut variant.plain);
        schedule::add_temporaries(&mut variant.record);
        Ok(variant)
    }

    /// Plans a rule with its jump. The inverse of a rule that `lands` is moved to the landings.
    fn plan(
        &mut self,
        written: &WrittenRule<'d>,
        rule: &Rule<'d>,
        scope: &RuleScope<'d>,
    ) -> Result<Plan<'d>, Error> {
        let mut plan;
        if let Some(label) = written.lands {
            let label_scope = self.label_scope(label)?;
            plan = reverse::plan(rule, &label_scope)?;
            let guard = label_scope.optional_formula(written.then.as_ref())?;
            let actions = std::mem::take(&mut plan.backward);
            self.landings.push(Landing { label, arm: Arm { guard, actions } });
        } else {
            plan = reverse::plan(rule, scope)?;
            if written.goto.is_some() && !plan.backward.is_empty() {
                return Err(written.arrow.error(
                    "this loses information: the rule jumps away from its inverse, so say where it `lands`",
                ));
            }
        }
        if let Some(way) = &rule.way {
            plan.record.push(Action::push("push_way", way.clone()));
            plan.logged.push("the way into the label".into());
        }
        if let Some(target) = &rule.goto {
            plan.plain.push(Action::Goto(target.clone()));
            plan.record.push(Action::Goto(target.clone()));
        }
        Ok(plan)
    }

    fn label_scope(&self, name: Token) -> Result<RuleScope<'d>, Error> {
        let mut labels = self.description.instructions.iter().filter(|each| each.origin.is_some());
        let Some(label) = labels.find(|label| label.name == name) else {
            return Err(
                name.error(format!("no instruction `{name}` says where control comes `from`"))
            );
        };
        RuleScope::new(self.description, label.operands.iter().copied())
    }

    /// Makes a label's backward handler undo the jump that came to it, and go back there.
    fn undo_jumps_to(&self, label: &mut Derived<'d>) -> Result<(), Error> {
        let instruction = label.instruction;
        let Some(origin) = &instruction.origin else { return Ok(()) };
        let landings = self.landings.iter().filter(|landing| landing.label == instruction.name);
        let mut arms: Vec<Arm> = landings.map(|landing| landing.arm.clone()).collect();
        arms.dedup();
        if arms.is_empty() {
            // The jumps to this label have no effects, so only the position has to be restored.
            arms.push(Arm::default());
        }
        let falling_in = &mut label.backward.arms;
        if arms.iter().all(|arm| arm.guard.is_some()) {
            if falling_in.is_empty() {
                falling_in.push(Arm::default());
            }
        } else if arms.len() + falling_in.len() > 1 {
            return Err(origin.position.head.error(
                "this loses information: nothing tells its ways in apart, so give each jump a `then`",
            ));
        }
        for arm in &mut arms {
            let mut scope = RuleScope::new(self.description, instruction.operands.iter().copied())?;
            if let Some(way) = origin.way {
                arm.actions.insert(0, Action::pop("pop_way", way.text));
                scope.add_local(way);
            }
            for primitive in &self.description.primitives {
                if let Undo::By { gives: Some(name), .. } = primitive.undo
                    && arm.actions.iter().any(|action| action.binds(name.text))
                {
                    scope.add_local(name);
                }
            }
            arm.actions.push(Action::Goto(scope.formula(&origin.position)?));
        }
        label.backward.arms.splice(..0, arms);
        Ok(())
    }
}
