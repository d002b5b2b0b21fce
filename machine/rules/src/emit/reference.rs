//! Emits the tables of the instruction reference, in Markdown.

use super::listing::inverse_text;
use super::syntax::join;
use crate::handlers::Derived;

const TABLE_HEAD: &str =
    "| Forward | Backward | Meaning | Rules | Derived history |\n|---|---|---|---|---|\n";

pub(crate) fn reference(instructions: &[Derived]) -> String {
    let mut page = String::new();
    for derived in instructions {
        let instruction = derived.instruction;
        if let Some(heading) = instruction.heading {
            page += &format!("\n## {heading}\n\n{TABLE_HEAD}");
        }
        let cells = [
            code(instruction.text.text),
            code(inverse_text(derived).unwrap_or_default()),
            instruction.doc.join(" "),
            join(instruction.lines.iter().map(|line| code(line)), "<br>"),
            derived.unfused().logged.join(", "),
        ];
        page += &format!("| {} |\n", cells.join(" | "));
    }
    page
}

fn code(text: &str) -> String {
    format!("`{}`", text.trim_matches('"').replace('|', "\\|"))
}
