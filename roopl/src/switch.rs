//! Putting the arms of a `switch` into groups.

use crate::ast::{At, Block, Expr, Group, Shape};

pub(crate) const SHAPES: &str = "a group is `case c S esac e`, or `case c1 S1 case c2 S2 esac e1:e2 break`, \
    or `case c1:c2 S1 esac e1 S2 esac e2 break`";

pub(crate) struct Arm<'s> {
    pub(crate) entries: Option<Vec<Expr<'s>>>,
    pub(crate) body: Block<'s>,
    pub(crate) exits: Option<Vec<Expr<'s>>>,
    pub(crate) breaks: bool,
    pub(crate) at: At,
}

pub(crate) fn groups(arms: Vec<Arm>, all: At) -> Result<Vec<Group>, (At, &'static str)> {
    let (mut arms, mut groups) = (arms.into_iter(), Vec::new());
    while let Some(first) = arms.next() {
        let count = |labels: &Option<Vec<Expr>>| labels.as_ref().map(Vec::len);
        let shape = match (count(&first.entries), count(&first.exits)) {
            (None, _) => return Err((first.at, "this arm needs a `case`")),
            (entries, exits) if entries == exits => Shape::Plain,
            (_, None) => Shape::FallIn,
            _ => Shape::FanOut,
        };
        let mut group = Group { shape, entries: Vec::new(), bodies: Vec::new(), exits: Vec::new() };
        let mut arm = first;
        loop {
            let (entries, exits, at) = (count(&arm.entries), count(&arm.exits), arm.at);
            let (fits, ends) = match shape {
                Shape::Plain => (true, true),
                Shape::FallIn => (entries == Some(1) && exits.is_some() == arm.breaks, arm.breaks),
                Shape::FanOut => {
                    (entries.is_some() == group.bodies.is_empty() && exits == Some(1), arm.breaks)
                }
            };
            if !fits {
                return Err((at, "this arm does not fit its group"));
            }
            group.entries.extend(arm.entries.into_iter().flatten());
            group.exits.extend(arm.exits.into_iter().flatten());
            group.bodies.push(arm.body);
            match ends {
                true if group.entries.len() == group.exits.len() => break,
                true => return Err((at, "this group needs as many exit labels as entry labels")),
                false => {
                    arm = arms.next().ok_or((at, "this group does not end with `esac … break`"))?
                }
            }
        }
        groups.push(group);
    }
    if groups.is_empty() { Err((all, "a `switch` needs at least one `case`")) } else { Ok(groups) }
}
