//! Ordering a rule's reads and writes. Every read means the state before the rule, so a value
//! that one action destroys and a later one needs goes into a temporary.

use crate::transition::{Action, Change, Expr, Place};

/// Puts first the changes that destroy nothing that the others read. What is left is a cycle.
pub(crate) fn order(changes: &mut [Change]) {
    for done in 0..changes.len() {
        let rest = &changes[done..];
        let is_needed = |candidate: usize| {
            let overlaps = |part: &Expr| matches!(part, Expr::Read(read) if read.store.host == rest[candidate].place.store.host);
            let others = rest.iter().enumerate().filter(|(other, _)| *other != candidate);
            others
                .flat_map(|(_, other)| other.place.index.iter().chain(&other.new))
                .any(|expr| expr.any(&overlaps))
        };
        let next = (0..rest.len()).find(|candidate| !is_needed(*candidate)).unwrap_or(0);
        changes[done..=done + next].rotate_right(1);
    }
}

fn destroys(action: &Action, read: &Place) -> bool {
    match action {
        Action::Write { place, .. } => place.store.host == read.store.host,
        Action::Edit(edit) => edit.stack == read.store,
        _ => action.is("moves"),
    }
}

fn may_fail(expr: &Expr) -> bool {
    match expr {
        Expr::Read(place) => place.is("fails"),
        Expr::Call(function, _) => function.is("fails"),
        _ => false,
    }
}

/// Adds the temporaries. Whatever may fail is evaluated before anything has changed.
pub(crate) fn with_temporaries(mut actions: Vec<Action>) -> Vec<Action> {
    let (mut scheduled, mut saved) = (Vec::new(), Vec::new());
    while !actions.is_empty() {
        let action = actions[0].clone();
        let mut save = |expr: &_| {
            let is_free =
                |part: &Expr| matches!(part, Expr::Local(name) if !binds(&scheduled, name));
            let at_risk =
                matches!(expr, Expr::Read(place) if destroys(&action, place)) || may_fail(expr);
            (at_risk && !expr.any(&is_free)).then(|| {
                let number = saved.iter().position(|known| known == expr).unwrap_or_else(|| {
                    scheduled.push(Action::Let(format!("saved{}", saved.len()), expr.clone()));
                    saved.push(expr.clone());
                    saved.len() - 1
                });
                Expr::Local(format!("saved{number}"))
            })
        };
        // An edit is several changes, so it is in its own way too.
        let first_affected = usize::from(!matches!(action, Action::Edit(_)));
        for later in &mut actions[first_affected..] {
            later.expressions().into_iter().for_each(|expr| expr.rewrite(&mut save));
        }
        scheduled.push(actions.remove(0));
    }
    scheduled
}

/// Whether one of the actions gives the local its value.
fn binds(actions: &[Action], local: &str) -> bool {
    actions.iter().any(|action| match action {
        Action::Let(name, _)
        | Action::Host { result: Some(name), .. }
        | Action::Write { old: Some(name), .. } => name == local,
        _ => false,
    })
}
