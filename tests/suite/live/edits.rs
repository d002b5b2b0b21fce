//! Random edits to the text of a generated program. Some give one that does not compile.

use crate::support::Dice;

pub(super) fn edit(source: &str, dice: &mut Dice) -> String {
    let mut lines: Vec<String> = source.lines().map(String::from).collect();
    let roopl = source.starts_with("class");
    let mut pick = |lines: &[String], fits: &dyn Fn(&str) -> bool| {
        let all: Vec<usize> = (0..lines.len()).filter(|at| fits(&lines[*at])).collect();
        all.get((dice.below(256) * 256 + dice.below(256)) % all.len().max(1))
            .copied()
            .map(|at| (at, dice.below(240)))
    };
    let is_simple = |line: &str| {
        let compound = [
            "if ", "for ", "while ", "par", "var ", "local ", "case ", "esac", "loop ", "default ",
            "class ",
        ];
        let is_statement =
            ["= ", "<=>", "call ", "print(", "show("].iter().any(|word| line.contains(word));
        is_statement
            && !compound.iter().any(|word| line.contains(word))
            && !line.starts_with("fi ")
            && !line.contains("until")
    };
    let end = |line: &str| {
        if roopl || line.ends_with(';') { line.to_string() } else { format!("{line};") }
    };
    match pick(&lines, &|_| true).map_or(0, |(_, roll)| roll % 10) {
        0 if let Some((at, roll)) = pick(&lines, &is_simple) => {
            let new: &[&str] = if roopl {
                &[
                    "v += 1",
                    "show(u)",
                    "w[2] += 1",
                    "construct Sub o o.u += 0 destruct o",
                    "call tick(2)",
                    "// nothing",
                ]
            } else {
                &[
                    "x = x + 1;",
                    "print(x);",
                    "begin var a[5]; a[4] = 1 end;",
                    "for k = 1 to 3 do x = x od;",
                    "// nothing",
                ]
            };
            lines.insert(at, new[roll % new.len()].into());
        }
        1 if let Some((at, _)) = pick(&lines, &is_simple) => lines[at] = end("skip"),
        // A line moves, or is there twice.
        2 if let Some(((from, roll), (to, _))) =
            pick(&lines, &is_simple).zip(pick(&lines, &is_simple)) =>
        {
            let line = end(&lines[from]);
            if roll % 2 == 0 {
                lines[from] = end("skip");
            }
            lines.insert(to, line);
        }
        3 if let Some((at, _)) = pick(&lines, &|line| line.starts_with("if ")) => {
            lines[at] = lines[at].replacen("if ", if roopl { "if 1 || " } else { "if not " }, 1);
        }
        4 if let Some((at, roll)) = pick(&lines, &|line| line.starts_with("for ")) => {
            let more = ["+ 1", "- 1", "+ 5", "* 2"][roll % 4];
            let head = if roopl { ") do" } else { " do" };
            lines[at] = lines[at].replacen(head, &format!(" {more}{head}"), 1);
        }
        // A new variable, field or class moves those behind it.
        5 if let Some((at, roll)) =
            pick(&lines, &|line| line.starts_with(if roopl { "class " } else { "var " })) =>
        {
            lines[at] = match (roopl, roll % 3) {
                (true, 0) => format!("class Extra{roll} int v method m9() skip {}", lines[at]),
                (true, _) => lines[at].replacen(" int ", &format!(" int extra{roll} int "), 1),
                (false, 0) => format!("var extra{roll}[{}]; {}", roll / 3, lines[at]),
                (false, 1) => lines[at].replacen("[3]", "[4]", 1),
                (false, _) => format!("var extra{roll} = 7; {}", lines[at]),
            };
        }
        // So does a new scope around a line.
        6 if let Some((at, _)) = pick(&lines, &is_simple) => {
            lines[at] = if roopl {
                format!("local int spare0 = 1 {} delocal int spare0 = 1", lines[at])
            } else {
                format!("begin var spare = 1, more[2]; {} end;", lines[at])
            };
        }
        _ if let Some((at, roll)) = pick(&lines, &|line| !digits(line).is_empty()) => {
            let all = digits(&lines[at]);
            let digit = all[roll % all.len()];
            lines[at].replace_range(digit..=digit, &(roll / 24 % 5).to_string());
        }
        _ => {}
    }
    lines.join("\n")
}

/// Where the numbers of a line start.
fn digits(line: &str) -> Vec<usize> {
    let starts = |(at, _): &(usize, &str)| !line[..*at].ends_with(|c: char| c.is_alphanumeric());
    line.match_indices(|c: char| c.is_ascii_digit()).filter(starts).map(|(at, _)| at).collect()
}
