//! The answers to the requests about a document.

use ebbvm_compiler::syntax::{Definition, Mention, NameKind};
use ebbvm_compiler::{Source, Span};
use lsp_server::ErrorCode;
use serde::Deserialize;
use serde_json::{Value, json};

use super::document::{Document, Position};
use crate::analysis::{self, Remarks};
use crate::formatting::format_text;

/// A hover shows so many of the definitions that a name may mean.
const MOST_MEANINGS: usize = 5;

pub(super) struct Refusal {
    pub(super) code: ErrorCode,
    pub(super) message: String,
}

impl Refusal {
    pub(super) fn new(code: ErrorCode, message: impl Into<String>) -> Refusal {
        Refusal { code, message: message.into() }
    }
}

impl From<String> for Refusal {
    fn from(message: String) -> Refusal {
        Refusal::new(ErrorCode::RequestFailed, message)
    }
}

type Answer = Result<Value, Refusal>;

/// Answers a request, given its parameters.
type Feature = fn(&Document, &Value) -> Answer;

pub(super) fn capabilities() -> Value {
    json!({
        "positionEncoding": "utf-16",
        // Changes come as ranges.
        "textDocumentSync": {"openClose": true, "change": 2},
        "definitionProvider": true,
        "referencesProvider": true,
        "documentHighlightProvider": true,
        "renameProvider": {"prepareProvider": true},
        "hoverProvider": true,
        "completionProvider": {"triggerCharacters": [".", ":"]},
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
    })
}

pub(super) fn named(method: &str) -> Result<Feature, Refusal> {
    Ok(match method {
        "textDocument/definition" => definition,
        "textDocument/references" => references,
        "textDocument/documentHighlight" => highlights,
        "textDocument/prepareRename" => prepare_rename,
        "textDocument/rename" => rename,
        "textDocument/hover" => hover,
        "textDocument/completion" => completion,
        "textDocument/documentSymbol" => symbols,
        "textDocument/formatting" => formatting,
        _ => {
            return Err(Refusal::new(
                ErrorCode::MethodNotFound,
                format!("`{method}` is not supported"),
            ));
        }
    })
}

pub(super) fn diagnostics(document: &Document) -> Value {
    const ERROR: u8 = 1;
    const WARNING: u8 = 2;
    let entry = |span, severity, message: String| json!({"range": document.range(span), "severity": severity, "source": "ebb", "message": message});
    let (found, severity) =
        match analysis::remarks(Source::aligned(&document.name, document.text())) {
            Remarks::Errors(errors) => (errors, ERROR),
            Remarks::Warnings(warnings) => (warnings, WARNING),
            Remarks::Refused(reason) => return json!([entry(Span::default(), ERROR, reason)]),
        };
    let entries = found.iter().map(|remark| {
        let help = remark.help().map_or(String::new(), |help| format!("\nhelp: {help}"));
        entry(remark.span(), severity, format!("{}{help}", remark.message()))
    });
    entries.collect()
}

fn offset(document: &Document, params: &Value) -> Result<usize, Refusal> {
    let position = Position::deserialize(&params["position"]);
    let bad = |error| Refusal::new(ErrorCode::InvalidParams, format!("bad position: {error}"));
    Ok(document.offset(position.map_err(bad)?))
}

fn mention(document: &Document, params: &Value) -> Result<Option<Mention>, Refusal> {
    Ok(document.analysis().mention_at(offset(document, params)? as u32))
}

fn location(document: &Document, span: Span) -> Value {
    json!({"uri": document.uri, "range": document.range(span)})
}

fn definition(document: &Document, params: &Value) -> Answer {
    let Some(mention) = mention(document, params)? else { return Ok(Value::Null) };
    let spans =
        document.analysis().meanings(mention).into_iter().filter_map(|meaning| meaning.span);
    Ok(spans.map(|span| location(document, span)).collect())
}

fn references(document: &Document, params: &Value) -> Answer {
    let Some(mention) = mention(document, params)? else { return Ok(Value::Null) };
    let analysis = document.analysis();
    let mut found = analysis.references(mention);
    if params["context"]["includeDeclaration"] == false {
        found.retain(|other| !analysis.is_declaration(*other));
    }
    Ok(found.into_iter().map(|other| location(document, other.span)).collect())
}

fn highlights(document: &Document, params: &Value) -> Answer {
    let Some(mention) = mention(document, params)? else { return Ok(Value::Null) };
    let found = document.analysis().references(mention).into_iter();
    Ok(found.map(|other| json!({"range": document.range(other.span)})).collect())
}

fn prepare_rename(document: &Document, params: &Value) -> Answer {
    let mention = document.analysis().renamable(offset(document, params)? as u32)?;
    Ok(json!(document.range(mention.span)))
}

fn rename(document: &Document, params: &Value) -> Answer {
    let new_name = params["newName"].as_str().unwrap_or_default();
    let places = document.analysis().rename(offset(document, params)? as u32, new_name)?;
    let edit = |span| json!({"range": document.range(span), "newText": new_name});
    Ok(json!({"changes": {&document.uri: places.into_iter().map(edit).collect::<Value>()}}))
}

fn hover(document: &Document, params: &Value) -> Answer {
    let Some(mention) = mention(document, params)? else { return Ok(Value::Null) };
    let analysis = document.analysis();
    let describe = |definition: &Definition| {
        // A signature is one line, so it cannot close its fence.
        let mut paragraphs = vec![format!("```\n{}\n```", definition.signature)];
        paragraphs.extend(analysis.comment(definition).as_deref().map(escape));
        paragraphs.extend(definition.notes.iter().cloned());
        paragraphs.join("\n\n")
    };
    let meanings = analysis.meanings(mention).into_iter().take(MOST_MEANINGS);
    let text = meanings.map(describe).collect::<Vec<_>>().join("\n\n---\n\n");
    Ok(
        json!({"contents": {"kind": "markdown", "value": text}, "range": document.range(mention.span)}),
    )
}

/// Keeps a comment from being read as Markdown, but for code in backticks.
fn escape(comment: &str) -> String {
    let has_paired_ticks = !comment.contains("``")
        && comment.lines().all(|line| line.matches('`').count().is_multiple_of(2));
    let mut is_in_code = false;
    let mut escaped = String::new();
    for character in comment.chars() {
        if character == '`' && has_paired_ticks {
            is_in_code = !is_in_code;
        } else if !is_in_code && "\\`*_[]<>#&~|".contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

/// The protocol's numbers for a kind of name: as a completion, and as a symbol.
fn kind_numbers(kind: NameKind) -> (u8, u8) {
    match kind {
        NameKind::Variable | NameKind::Parameter | NameKind::Counter => (6, 13),
        NameKind::Constant => (21, 14),
        NameKind::Routine => (3, 12),
        NameKind::Record => (22, 23),
        NameKind::Field => (5, 8),
        NameKind::Class => (7, 5),
        NameKind::Method => (2, 6),
        NameKind::Keyword => (14, 20),
    }
}

fn completion(document: &Document, params: &Value) -> Answer {
    let found = analysis::completions(&document.name, document.text(), offset(document, params)?);
    let item = |(rank, definition): (usize, &Definition)| {
        json!({
            "label": definition.name,
            "kind": kind_numbers(definition.kind).0,
            "detail": definition.signature,
            "documentation": {"kind": "markdown", "value": definition.notes.join("\n\n")},
            "sortText": format!("{rank:05}"),
        })
    };
    Ok(found.iter().enumerate().map(item).collect())
}

fn symbols(document: &Document, _: &Value) -> Answer {
    let definitions = document.analysis().definitions();
    let mut children: Vec<Vec<Value>> = vec![Vec::new(); definitions.len()];
    let mut outermost = Vec::new();
    // A parent comes before its parts, so going backward finishes those first.
    for (number, definition) in definitions.iter().enumerate().rev() {
        let is_minor = matches!(definition.kind, NameKind::Parameter | NameKind::Counter);
        let Some(name) = definition.span.filter(|_| !is_minor) else { continue };
        let symbol = json!({
            "name": definition.name,
            "detail": definition.signature,
            "kind": kind_numbers(definition.kind).1,
            "range": document.range(definition.extent),
            "selectionRange": document.range(name),
            "children": children[number].drain(..).rev().collect::<Value>(),
        });
        definition.parent.map_or(&mut outermost, |parent| &mut children[parent]).push(symbol);
    }
    Ok(outermost.into_iter().rev().collect())
}

/// One edit, from the first line that changes to the last. A text with errors gets none.
fn formatting(document: &Document, _: &Value) -> Answer {
    let old = document.text();
    let Ok(new) = format_text(&document.name, old) else { return Ok(Value::Null) };
    if new == old {
        return Ok(json!([]));
    }
    let lines = |text| str::split_inclusive(text, '\n');
    let same = |(a, b): (&str, &str)| (a == b).then_some(a.len());
    let head: usize = lines(old).zip(lines(&new)).map_while(same).sum();
    let tail: usize =
        lines(&old[head..]).rev().zip(lines(&new[head..]).rev()).map_while(same).sum();
    let range = document.range(Span::from(head..old.len() - tail));
    Ok(json!([{"range": range, "newText": new[head..new.len() - tail]}]))
}
