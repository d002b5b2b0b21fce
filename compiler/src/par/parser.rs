//! The grammar.

use chumsky::input::{MappedInput, ValueInput};
use chumsky::pratt::{infix, left, prefix};
use chumsky::prelude::*;

use super::ast::*;
use super::hints;
use super::lexer::{Spanned, Token};
use crate::ir::{Operator, Sync};
use crate::syntax::combinators::{Lexeme, Part, closing, head, junk, key, list, span};
use crate::{Diagnostic, Source, Span, syntax};

pub(super) type Extra<'t> = extra::Err<Rich<'t, Token<'t>>>;

pub(super) trait Tokens<'t>: ValueInput<'t, Token = Token<'t>, Span = SimpleSpan> {}
impl<'t, I: ValueInput<'t, Token = Token<'t>, Span = SimpleSpan>> Tokens<'t> for I {}

type Stream<'t> = MappedInput<'t, Token<'t>, SimpleSpan, &'t [Spanned<'t>]>;

pub(super) fn parse<'t, T>(
    grammar: impl Parser<'t, Stream<'t>, T, Extra<'t>>,
    tokens: &'t [Spanned<'t>],
    source: &Source,
) -> (Option<T>, Vec<Diagnostic>) {
    let end = tokens.last().map_or(0, |(_, span)| span.end);
    let (tree, errors) =
        grammar.parse(tokens.split_token_span((end..end).into())).into_output_errors();
    let errors = errors.iter().take(4 * syntax::MOST_ERRORS);
    (tree, errors.map(|error| hints::explain(error, tokens, source)).collect())
}

fn ends_statements(token: &Token) -> bool {
    matches!(token, Token::Key("end" | "remove" | "return" | "else" | "fi" | "od" | "||" | "rap"))
}

impl Lexeme for Token<'_> {
    fn key(text: &'static str) -> Self {
        Token::Key(text)
    }

    fn is_landmark(&self) -> bool {
        let starts = [";", "begin", "var", "proc", "func", "skip", "if", "while", "par", "call"];
        ends_statements(self) || matches!(self, Token::Key(word) if starts.contains(word))
    }
}

pub(super) fn word<'t, I: Tokens<'t>>(
    text: &'static str,
) -> impl Parser<'t, I, (), Extra<'t>> + Copy {
    just(Token::Name(text)).ignored()
}

pub(super) fn name<'t, I: Tokens<'t>>() -> impl Parser<'t, I, Name<'t>, Extra<'t>> + Clone {
    select! { Token::Name(text) = e => Name { text, span: span(e.span()) } }.labelled("a name")
}

fn label<'t, I: Tokens<'t>>() -> impl Parser<'t, I, Label<'t>, Extra<'t>> + Clone {
    select! { Token::Label(text) => text }.or_not()
}

fn call<'t, I: Tokens<'t>>(expr: Part<'t, I, Expr<'t>>) -> Part<'t, I, Call<'t>> {
    let call = label().then(name()).then(list(expr));
    call.map(|((label, name), arguments)| Call { label, name, arguments }).boxed()
}

fn place<'t, I: Tokens<'t>>(expr: Part<'t, I, Expr<'t>>) -> Part<'t, I, Place<'t>> {
    // A name followed by a bad index or by arguments is no place, and is not tried as one.
    let bare = one_of([Token::Key("["), Token::Key("(")]).not().map(|()| None);
    let index = expr.delimited_by(key("["), key("]")).map(|index| Some(Box::new(index)));
    let step = name().then(bare.or(index));
    let step = step.map(|(name, index)| Place { name, index, fields: Vec::new() }).boxed();
    let fields = select! { Token::Key(".") => () }.ignore_then(step.clone()).repeated().collect();
    step.then(fields).map(|(first, fields)| Place { fields, ..first }).boxed()
}

fn chain<'t>(left: Expr<'t>, (operator, at): (Operator, Span), right: Expr<'t>) -> Expr<'t> {
    let span = left.span.to(right.span);
    let (first, mut links) = match left.kind {
        ExprKind::Chain(first, links) => (first, links),
        _ => (Box::new(left), Vec::new()),
    };
    links.push((operator, at, right));
    Expr { kind: ExprKind::Chain(first, links), span }
}

fn logic<'t>(all: bool, left: Expr<'t>, right: Expr<'t>) -> Expr<'t> {
    let span = left.span.to(right.span);
    let mut parts = match left.kind {
        ExprKind::Logic(same, parts) if same == all => parts,
        _ => vec![left],
    };
    parts.push(right);
    Expr { kind: ExprKind::Logic(all, parts), span }
}

pub(super) fn expression<'t, I: Tokens<'t>>() -> Part<'t, I, Expr<'t>> {
    use Operator::*;
    let expr = recursive(|expr| {
        let expr: Part<'t, I, Expr<'t>> = expr.boxed();
        let call = call(expr.clone()).map(|call| ExprKind::Call(Box::new(call)));
        let atom = choice((
            select! { Token::Number(digits) => ExprKind::Number(digits) },
            place(expr.clone()).map(ExprKind::Place),
            call.clone(),
            expr.delimited_by(key("("), key(")"))
                .map(|inner| ExprKind::Parenthesised(Box::new(inner))),
            call.delimited_by(key("{"), key("}")),
        ));
        let atom =
            atom.map_with(|kind, e| Expr { kind, span: span(e.span()) }).labelled("an expression");
        let binary = |power: u16, set: &'static [Operator]| {
            let operator =
                select! { Token::Operator(it) = e if set.contains(&it) => (it, span(e.span())) };
            infix(left(power), operator, |left, operator, right, _| chain(left, operator, right))
        };
        let logical = |power: u16, text: &'static str| {
            let operator = select! { Token::Key(it) if it == text => () };
            infix(left(power), operator, move |left, (), right, _| {
                logic(text == "and", left, right)
            })
        };
        let unary = |power: u16, token: Token<'static>, kind: fn(Box<Expr<'t>>) -> ExprKind<'t>| {
            let operator = select! { it = e if it == token => span(e.span()) };
            prefix(power, operator, move |at: Span, inner: Expr<'t>, _| Expr {
                span: at.to(inner.span),
                kind: kind(Box::new(inner)),
            })
        };
        atom.boxed().pratt((
            unary(7, Token::Operator(Sub), ExprKind::Negate),
            binary(6, &[Mul, Div, Rem]),
            binary(5, &[Add, Sub]),
            binary(4, &[Eq, Ne, Lt, Le, Gt, Ge]),
            unary(3, Token::Key("not"), ExprKind::Not),
            logical(2, "and"),
            logical(1, "or"),
        ))
    });
    expr.boxed()
}

fn simple_statement<'t, I: Tokens<'t>>(expr: Part<'t, I, Expr<'t>>) -> Part<'t, I, StmtKind<'t>> {
    let place = place(expr.clone());
    let text = select! { Token::Text(text) = e => Printed::Text(text, span(e.span())) };
    let operation = select! {
        Token::Name("lock") => Sync::Lock,
        Token::Name("unlock") => Sync::Unlock,
        Token::Name("wait") => Sync::Wait,
        Token::Name("signal") => Sync::Signal,
    };
    let operand = place.clone().or(place.clone().delimited_by(key("("), key(")")));
    let assignment = place.then_ignore(key("=")).then(expr.clone());
    choice((
        assignment.map(|(place, value)| StmtKind::Assign(place, value)),
        key("skip").map(|()| StmtKind::Skip),
        key("call").ignore_then(call(expr.clone())).map(StmtKind::Call),
        word("print")
            .ignore_then(list(text.or(expr.clone().map(Printed::Value))))
            .map(StmtKind::Print),
        word("assert").ignore_then(expr).map(StmtKind::Assert),
        operation.then(operand).map(|(operation, place)| StmtKind::Sync(operation, place)),
    ))
    .boxed()
}

fn compound_statement<'t, I: Tokens<'t>>(
    expr: Part<'t, I, Expr<'t>>,
    statements: Part<'t, I, Vec<Stmt<'t>>>,
) -> Part<'t, I, StmtKind<'t>> {
    let range = |keyword| {
        let range = (name().then_ignore(key("=")).then(expr.clone()))
            .then(word("to").ignore_then(expr.clone()))
            .map(|((counter, first), last)| Box::new(Range { counter, first, last }));
        word(keyword).then(name().rewind()).ignore_then(head(range, "do"))
    };
    let conditional = (key("if").ignore_then(head(expr.clone(), "then")))
        .then(statements.clone())
        .then(key("else").ignore_then(statements.clone()).or_not())
        .then_ignore(closing("fi"))
        .map(|((test, then), otherwise)| {
            Some(StmtKind::If(test?, then, otherwise.unwrap_or_default()))
        });
    let body = statements.clone().then_ignore(closing("od"));
    let repeat =
        (key("while").ignore_then(label()).then(head(expr.clone(), "do")).then(body.clone()))
            .map(|((label, test), body)| Some(StmtKind::While(label, test?, body)));
    let count = range("for").then(body).map(|(range, body)| Some(StmtKind::For(range?, body)));
    let each = range("each").then(statements.clone()).map(|(range, body)| (range, vec![body]));
    let branches = statements.separated_by(key("||")).collect().map(|branches| (None, branches));
    let par = (key("par").ignore_then(label()).then(each.or(branches)).then_ignore(closing("rap")))
        .map(|(label, (range, branches))| Some(StmtKind::Par(label, range, branches)));
    choice((conditional, repeat, count, par)).map(|kind| kind.unwrap_or(StmtKind::Skip)).boxed()
}

pub(super) fn declarations<'t, I: Tokens<'t>>(
    expr: Part<'t, I, Expr<'t>>,
    statements: Part<'t, I, Vec<Stmt<'t>>>,
) -> Part<'t, I, Vec<Declaration<'t>>> {
    let array = name().then(expr.clone().delimited_by(key("["), key("]")));
    let initialised = name().then_ignore(key("=")).then(expr.map(Some));
    let bare = name().then_ignore(one_of([Token::Key("["), Token::Key("=")]).not());
    let item = choice((
        array.map(|(name, length)| Declaration::Array(name, length)),
        initialised
            .or(bare.map(|name| (name, None)))
            .map(|(name, value)| Declaration::Scalar(name, value)),
    ));
    let items = item.separated_by(key(",")).at_least(1).collect();
    let variables = key("var").ignore_then(head(items, ";")).map(Option::unwrap_or_default);
    let routine = |keyword, closer| {
        let signature = head(label().then(name()).then(list(name())), "is");
        let routine = key(keyword)
            .ignore_then(signature)
            .then(statements.clone())
            .then_ignore(closing(closer));
        routine.map_with(move |(signature, body), e| {
            let (function, span) = (keyword == "func", span(e.span()));
            let routine =
                |((label, name), params)| Routine { function, label, name, params, body, span };
            Vec::from_iter(signature.map(routine).map(Declaration::Routine))
        })
    };
    let declaration = choice((variables, routine("proc", "end"), routine("func", "return")));
    let all = declaration.labelled("a declaration").then_ignore(semicolons()).repeated().collect();
    all.map(|all: Vec<Vec<_>>| all.into_iter().flatten().collect()).boxed()
}

pub(super) fn semicolons<'t, I: Tokens<'t>>() -> impl Parser<'t, I, (), Extra<'t>> + Clone {
    select! { Token::Key(";") => () }.repeated()
}

fn body<'t, I: Tokens<'t>>(
    expr: Part<'t, I, Expr<'t>>,
    statements: Part<'t, I, Vec<Stmt<'t>>>,
) -> impl Parser<'t, I, Block<'t>, Extra<'t>> + Clone {
    let removes = key("remove").ignore_then(name()).then_ignore(semicolons()).repeated().collect();
    declarations(expr, statements.clone()).then(statements).then(removes).map_with(
        |((declarations, body), removes), e| Block {
            label: None,
            declarations,
            body,
            removes,
            span: span(e.span()),
        },
    )
}

pub(super) fn statements<'t, I: Tokens<'t>>(
    expr: Part<'t, I, Expr<'t>>,
) -> Part<'t, I, Vec<Stmt<'t>>> {
    let statements = recursive(|statements| {
        let statements: Part<'t, I, Vec<Stmt<'t>>> = statements.boxed();
        let block =
            (key("begin").ignore_then(label()).then(body(expr.clone(), statements.clone())))
                .then_ignore(closing("end"))
                .map_with(|(label, body), e| Block { label, span: span(e.span()), ..body });
        let statement = choice((
            simple_statement(expr.clone()),
            compound_statement(expr.clone(), statements),
            block.map(|block| StmtKind::Block(Box::new(block))),
        ));
        let skipped = any().then(junk(";")).map(|_| StmtKind::Skip);
        let statement = statement.labelled("a statement").recover_with(via_parser(skipped));
        let next = any().filter(|token| !ends_statements(token)).rewind();
        let statement =
            next.ignore_then(statement).map_with(|kind, e| Stmt { kind, span: span(e.span()) });
        semicolons().ignore_then(statement.then_ignore(semicolons()).repeated().collect())
    });
    statements.boxed()
}

pub(super) fn program<'t, I: Tokens<'t>>() -> impl Parser<'t, I, Block<'t>, Extra<'t>> {
    let expr = expression();
    let rest = end().recover_with(via_parser(any().repeated()));
    body(expr.clone(), statements(expr)).then_ignore(rest).map(|mut program: Block<'t>| {
        // A program that is one block has that as its outermost block.
        let alone = program.declarations.is_empty() && program.removes.is_empty();
        match program.body.pop() {
            Some(Stmt { kind: StmtKind::Block(block), .. }) if alone && program.body.is_empty() => {
                *block
            }
            last => {
                program.body.extend(last);
                program
            }
        }
    })
}
