//! The text of probes: its tokens beyond those of the block language, and its grammar.

use std::collections::BTreeSet;

use chumsky::prelude::*;

use crate::ir::Operator;
use crate::par::ast::{Declaration, Expr, Name, Stmt};
use crate::par::lexer::{self, Spanned, Token};
use crate::par::nesting;
use crate::par::parser::{self, Extra, Tokens, name, semicolons, word};
use crate::syntax::combinators::{closing, key, span};
use crate::{Diagnostic, Source, Span, syntax};

/// The kinds of join point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Event {
    Read,
    Write,
    Before,
    After,
    Line,
    End,
}

/// A variable, a routine, a line, or `*` for any.
pub(super) struct Target {
    pub(super) text: String,
    pub(super) span: Span,
}

pub(super) struct Probe<'s> {
    pub(super) event: Event,
    pub(super) targets: Vec<Target>,
    pub(super) within: Vec<Target>,
    pub(super) conditions: Vec<Expr<'s>>,
    /// With none, the probe describes each hit.
    pub(super) advice: Option<Vec<Stmt<'s>>>,
    /// The names in its conditions and its advice.
    pub(super) mentions: BTreeSet<&'s str>,
}

#[derive(Default)]
pub(super) struct Text<'s> {
    pub(super) declarations: Vec<Declaration<'s>>,
    pub(super) probes: Vec<Probe<'s>>,
}

enum Clause<'s> {
    Within(Target),
    If(Expr<'s>),
}

/// Gives the tokens, and how deeply they nest.
pub(super) fn lex(
    source: &Source,
    max_nesting: usize,
) -> Result<(Vec<Spanned<'_>>, usize), Vec<Diagnostic>> {
    let (found, errors) = lexer::lex(source, true);
    let mut tokens: Vec<Spanned> = Vec::new();
    for (token, span) in found {
        let before = |back: usize| tokens.len().checked_sub(back).map(|at| tokens[at].0);
        let token = match (before(2), before(1), token) {
            (_, Some(Token::Name(_)), Token::Probing("'") | Token::Name(_) | Token::Number(_))
                if let Some((Token::Name(name), whole)) = tokens.last_mut()
                    && whole.end == span.start
                    && (name.ends_with('\'') || token == Token::Probing("'")) =>
            {
                whole.end = span.end;
                *name = &source.text()[whole.into_range()];
                continue;
            }
            (.., Token::Probing(text)) if text.starts_with('$') => Token::Name(text),
            (.., Token::Probing(text)) if text.len() > 2 => Token::Number(text),
            (.., Token::Probing(text)) => Token::Key(text),
            (
                Some(Token::Name("$process" | "$name")),
                Some(Token::Operator(_)),
                Token::Text(text),
            ) => Token::Number(text),
            // ROOPL++ reserves other words.
            (_, Some(Token::Key("." | "::")), Token::Key(word))
            | (_, Some(Token::Name("before" | "after" | "within")), Token::Key(word @ "remove"))
                if lexer::KEYWORDS.contains(&word) =>
            {
                Token::Name(word)
            }
            _ => token,
        };
        tokens.push((token, span));
    }
    let depth = nesting::measure(&mut tokens, max_nesting, true).map_err(|error| vec![error])?;
    if errors.is_empty() { Ok((tokens, depth)) } else { Err(errors) }
}

pub(super) fn parse<'t>(
    tokens: &'t [Spanned<'t>],
    source: &Source,
) -> Result<Text<'t>, Vec<Diagnostic>> {
    let (items, errors) = parser::parse(grammar(), tokens, source);
    let mut text = Text::default();
    for (mut probe, extent, declarations) in
        items.filter(|_| errors.is_empty()).ok_or_else(|| advise(errors, source))?
    {
        if let Some(probe) = &mut probe {
            let first = tokens.partition_point(|(_, at)| at.start < extent.start as usize);
            let own = tokens[first..].iter().take_while(|(_, at)| at.end <= extent.end as usize);
            let names =
                own.filter_map(
                    |(token, _)| if let Token::Name(name) = token { Some(*name) } else { None },
                );
            probe.mentions = names.collect();
        }
        text.probes.extend(probe);
        text.declarations.extend(declarations);
    }
    Ok(text)
}

/// Says what a probe looks like, where that is what went wrong.
fn advise(errors: Vec<Diagnostic>, source: &Source) -> Vec<Diagnostic> {
    let shape = "a probe is `on read X`, `on write X`, `before F`, `after F`, `at LINE` or `at end`, \
                 and then `within F`, `if CONDITION` and `do … od`";
    let advise = |error: Diagnostic| {
        let (before, rest) = source.text().split_at(error.span.start as usize);
        let help = match (error.message.contains("a probe"), rest.chars().next()) {
            _ if before.trim_end().ends_with(" if") && !source.text().contains('$') => {
                "if the shell has taken a `$name` out, put the probe in single quotes"
            }
            (true, Some('=')) => "compare with `==`",
            (true, Some('[')) => "name the array, and pick an element with `if $index == N`",
            (true, Some('.')) => "a field is matched by its own name alone",
            (true, _) => shape,
            (false, _) => return error,
        };
        error.help(help)
    };
    syntax::tidy(errors.into_iter().map(advise).collect())
}

fn target<'t, I: Tokens<'t>>() -> impl Parser<'t, I, Target, Extra<'t>> + Clone {
    let method = select! { Token::Key("::") => () }.ignore_then(name()).or_not();
    let named = name().then(method).map(|(first, method): (Name, Option<Name>)| match method {
        Some(method) => format!("{}::{}", first.text, method.text),
        None => first.text.into(),
    });
    let any = select! { Token::Operator(Operator::Mul) => String::from("*") };
    named.or(any).map_with(|text, e| Target { text, span: span(e.span()) })
}

type Item<'t> = (Option<Probe<'t>>, Span, Vec<Declaration<'t>>);

fn grammar<'t, I: Tokens<'t>>() -> impl Parser<'t, I, Vec<Item<'t>>, Extra<'t>> {
    let expr = parser::expression();
    let statements = parser::statements(expr.clone());
    let comma = || select! { Token::Key(",") => () };
    let targets = || target().separated_by(comma()).at_least(1).collect();
    let line = select! { Token::Number(digits) = e => Target { text: digits.into(), span: span(e.span()) } };
    let end = key("end").map_with(|(), e| vec![Target { text: "*".into(), span: span(e.span()) }]);
    let lines = line.labelled("a line").separated_by(comma()).at_least(1).collect();
    let access = word("read").to(Event::Read).or(word("write").to(Event::Write));
    let point = choice((
        word("on").ignore_then(access).then(targets()),
        word("before").to(Event::Before).then(targets()),
        word("after").to(Event::After).then(targets()),
        word("at")
            .ignore_then(end.map(|all| (Event::End, all)).or(lines.map(|all| (Event::Line, all)))),
    ));
    let within = word("within").ignore_then(target()).map(Clause::Within);
    let clauses =
        within.or(word("if").ignore_then(expr.clone()).map(Clause::If)).repeated().collect();
    let advice = key("do").ignore_then(statements.clone()).then_ignore(closing("od")).or_not();
    let probe = point.labelled("a probe").then(clauses).then(advice);
    let probe = probe.map(|(((event, targets), clauses), advice): ((_, Vec<Clause>), _)| {
        let (within, conditions, mentions) = Default::default();
        let mut probe = Probe { event, targets, within, conditions, advice, mentions };
        for clause in clauses {
            match clause {
                Clause::Within(routine) => probe.within.push(routine),
                Clause::If(condition) => probe.conditions.push(condition),
            }
        }
        probe
    });
    let declarations = parser::declarations(expr, statements);
    let item = probe.map_with(|probe, e| (Some(probe), span(e.span()))).then_ignore(semicolons());
    let items =
        item.then(declarations.clone()).map(|((probe, extent), after)| (probe, extent, after));
    declarations.then(items.repeated().collect()).map(|(first, mut items): (_, Vec<Item>)| {
        items.insert(0, (None, Span::default(), first));
        items
    })
}
