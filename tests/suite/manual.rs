//! The examples in the README and in docs/.
//!
//! A fenced block whose first line is `// NAME.EXT` or `# NAME.EXT` is saved under that name. In a `console`
//! block, each `$ ` line is run and must print the lines below it, where `...` stands for any.

use std::path::Path;

use crate::support::{Desk, examples, files, text};

fn matches(expected: &[&str], found: &[&str]) -> bool {
    match expected.split_first() {
        None => found.is_empty(),
        Some((&"...", rest)) => (0..=found.len()).any(|skipped| matches(rest, &found[skipped..])),
        Some((line, rest)) => found.first() == Some(line) && matches(rest, &found[1..]),
    }
}

/// Runs a page's examples, and gives the number of commands.
fn check(page: &Path) -> usize {
    let desk = Desk::new();
    let page_text = text(page);
    let mut commands = 0;
    for example in examples() {
        desk.write(&example, text(&example));
    }
    for (kind, block) in
        page_text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
    {
        let name = block
            .lines()
            .next()
            .and_then(|line| line.strip_prefix("// ").or(line.strip_prefix("# ")));
        if let Some(name) = name.filter(|name| name.contains('.') && !name.contains(' ')) {
            desk.write(name, block);
        }
        for example in format!("\n{block}").split("\n$ ").skip(1).filter(|_| kind == "console") {
            let lines: Vec<&str> = example.lines().collect();
            let ran = desk.shell(&format!("exec 2>&1; {}", lines[0]));
            let found: Vec<&str> = ran.out.lines().collect();
            assert!(
                matches(&lines[1..], &found),
                "{}: $ {}\n{}",
                page.display(),
                lines[0],
                ran.out
            );
            commands += 1;
        }
    }
    commands
}

fn pages() -> Vec<std::path::PathBuf> {
    [files("docs", "md"), files(".", "md")].concat()
}

#[cfg(unix)]
#[test]
fn the_examples_print_what_the_manual_says() {
    assert!(pages().iter().map(|page| check(page)).sum::<usize>() >= 10);
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        for link in text(&page).split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next())
        {
            assert!(
                link.starts_with("http") || page.with_file_name(link).exists(),
                "{}: {link}",
                page.display()
            );
        }
    }
}

/// The settings in the file are those that the test in Neovim uses.
#[test]
fn the_manual_has_the_settings_for_neovim() {
    assert!(text("docs/editors.md").contains(&text("editors/neovim/ebb.lua")));
}
