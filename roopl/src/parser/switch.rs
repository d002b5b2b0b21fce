//! Putting the arms of a `switch` into groups.

use ebbvm_compiler::{Diagnostic, Span};

use crate::ast::{Block, Expr, Group, Shape};

const SHAPES: &str = "a group is `case c S esac e`, or `case c1 S1 case c2 S2 esac e1:e2 break`, \
    or `case c1:c2 S1 esac e1 S2 esac e2 break`";

pub(super) struct Arm<'s> {
    /// The labels after `case`, if the arm has that.
    pub(super) entries: Option<Vec<Expr<'s>>>,
    pub(super) body: Block<'s>,
    /// The labels after `esac`, if the arm has that.
    pub(super) exits: Option<Vec<Expr<'s>>>,
    pub(super) breaks: bool,
    pub(super) span: Span,
}

fn error(span: Span, message: &str) -> Diagnostic {
    Diagnostic::error(span, message).help(SHAPES)
}

fn count(labels: &Option<Vec<Expr>>) -> Option<usize> {
    labels.as_ref().map(Vec::len)
}

/// Groups the arms, which together cover `span`.
pub(super) fn groups(arms: Vec<Arm>, span: Span) -> Result<Vec<Group>, Diagnostic> {
    if arms.is_empty() {
        return Err(error(span, "a `switch` needs at least one `case`"));
    }
    let mut arms = arms.into_iter();
    let mut groups = Vec::new();
    while let Some(first) = arms.next() {
        groups.push(group(first, &mut arms)?);
    }
    Ok(groups)
}

/// Makes the group that starts with `arm`, whose labels decide its shape.
fn group<'s>(
    mut arm: Arm<'s>,
    rest: &mut impl Iterator<Item = Arm<'s>>,
) -> Result<Group<'s>, Diagnostic> {
    let shape = match (count(&arm.entries), count(&arm.exits)) {
        (None, _) => return Err(error(arm.span, "this arm needs a `case`")),
        (entries, exits) if entries == exits => Shape::Plain,
        (_, None) => Shape::FallIn,
        _ => Shape::FanOut,
    };
    let mut group = Group { shape, entries: Vec::new(), bodies: Vec::new(), exits: Vec::new() };
    loop {
        let fits = match shape {
            Shape::Plain => true,
            Shape::FallIn => count(&arm.entries) == Some(1) && arm.exits.is_some() == arm.breaks,
            Shape::FanOut => {
                arm.entries.is_some() == group.bodies.is_empty() && count(&arm.exits) == Some(1)
            }
        };
        if !fits {
            return Err(error(arm.span, "this arm does not fit its group"));
        }
        group.entries.extend(arm.entries.unwrap_or_default());
        group.exits.extend(arm.exits.unwrap_or_default());
        group.bodies.push(arm.body);
        if shape == Shape::Plain || arm.breaks {
            break;
        }
        let unfinished = || error(arm.span, "this group does not end with `esac … break`");
        arm = rest.next().ok_or_else(unfinished)?;
    }
    if group.entries.len() != group.exits.len() {
        return Err(error(arm.span, "this group needs as many exit labels as entry labels"));
    }
    Ok(group)
}
