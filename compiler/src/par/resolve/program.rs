//! Resolving a whole program.

use ebbvm_machine::bytecode::SourceLocation;

use super::declaration::BlockKind;
use super::resolver::Resolver;
use crate::par::ast::{self, Declaration};
use crate::par::labels::Labels;
use crate::par::lexer::{Spanned, Token};
use crate::weaving::Weaver;
use crate::{Diagnostic, Source, ir, syntax};

/// Gives the program and the warnings about it, or else its errors.
pub(in crate::par) fn program<'s>(
    tree: &ast::Block<'s>,
    tokens: &[Spanned<'s>],
    source: &'s Source,
    initial: &'s [(String, i64)],
    weaver: &'s mut dyn Weaver,
) -> Result<(ir::Program, Vec<Diagnostic>), Vec<Diagnostic>> {
    let mut resolver = Resolver { inputs: initial, ..Resolver::new(source) };
    resolver.labels = Some(Labels::new(tokens, source, &mut resolver.errors));
    resolver.program.source = Some(source.clone());
    resolver.program.mentions_arrays = tokens
        .windows(2)
        .any(|pair| pair[0].token == Token::Name("array") && pair[1].token == Token::Key("("));
    resolver.collect_records(&tree.declarations, &tree.body);
    if weaver.has_probes() {
        weaver.declare(&mut resolver.program);
        resolver.weaver = Some(weaver);
    }
    let mut main = resolver.block(tree, BlockKind::Outermost);
    resolver.check_passed_counters();
    if !resolver.errors.is_empty() {
        return Err(resolver.errors);
    }
    for declaration in &mut main.declarations {
        declaration.outermost = true;
        let variable = &resolver.program.variables[declaration.variable];
        if !variable.is_array()
            && let Some(value) = resolver.input(&variable.name)
        {
            let value = ir::Expr::number(value, variable.location);
            let first = ir::FirstValue { value, advice: None };
            declaration.initialiser = Some(ir::Initialiser::Scalar(first));
        }
    }
    let inputs = tree.declarations.iter().filter(|declaration| can_be_set(declaration));
    resolver.program.inputs = inputs.map(|input| input.name().text.into()).collect();
    if let Some(weaver) = resolver.weaver {
        let kind = ir::StmtKind::Block(Box::new(main));
        let whole = ir::Stmt { kind, location: SourceLocation::default() };
        main = ir::Block::of(weaver.enclose(vec![whole]));
    }
    Ok((ir::Program { main, ..resolver.program }, syntax::tidy(resolver.warnings)))
}

fn can_be_set(declaration: &Declaration) -> bool {
    match declaration {
        Declaration::Variable { lengths, .. } => lengths.is_empty(),
        Declaration::Constant { .. } => true,
        _ => false,
    }
}
