//! `ebb lsp`, by its messages. editors/neovim/test has it talk to a real client.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::blocks::all_forms;
use crate::properties::bytecode;
use crate::roopl::generate::skeletons;
use crate::support::{Desk, Dice, Tally, seeded};

fn framed(message: &Value) -> String {
    let body = message.to_string();
    format!("Content-Length: {}\r\n\r\n{body}", body.len())
}

/// Opens a text and sends messages. Those with `true` are requests. Gives all that comes back.
fn talk(text: &str, messages: &[(bool, &str, Value)]) -> Vec<Value> {
    let document = json!({"uri": "file:///a", "version": 1, "text": text});
    let mut input = framed(&json!({"id": -1, "method": "initialize", "params": {}}));
    input +=
        &framed(&json!({"method": "textDocument/didOpen", "params": {"textDocument": document}}));
    for (id, (is_request, method, params)) in messages.iter().enumerate() {
        let mut message = json!({"method": format!("textDocument/{method}"), "params": params});
        message["params"]["textDocument"] = json!({"uri": "file:///a"});
        if *is_request {
            message["id"] = id.into();
        }
        input += &framed(&message);
    }
    input += &framed(&json!({"id": -2, "method": "shutdown"}));
    let mut output = Vec::new();
    assert!(ebbvm::language_server(std::io::Cursor::new(input), &mut output).unwrap());
    let mut output = &output[..];
    let bodies = std::iter::from_fn(|| ebbvm_debugger::dap::read_message(&mut output).unwrap());
    bodies.map(|body| serde_json::from_slice(&body).unwrap()).collect()
}

fn position(text: &str, offset: usize) -> Value {
    let line = text[..offset].rsplit('\n').next().unwrap();
    json!({"line": text[..offset].matches('\n').count(), "character": line.encode_utf16().count()})
}

fn offset(text: &str, at: &Value) -> usize {
    let line: usize =
        text.split_inclusive('\n').take(at["line"].as_u64().unwrap() as usize).map(str::len).sum();
    (line..=text.len())
        .find(|end| text.is_char_boundary(*end) && position(text, *end) == *at)
        .unwrap()
}

/// Asks at the `^` of a text, and gives the text without it and the response.
fn ask(marked: &str, method: &str, mut params: Value) -> (String, Value) {
    let text = marked.replacen('^', "", 1);
    params["position"] = position(&text, marked.find('^').unwrap_or(0));
    let answers = talk(&text, &[(true, method, params)]);
    (text, answers.into_iter().find(|answer| answer["id"] == 0).unwrap())
}

/// Replaces each range of a list, which is in order.
fn edited(text: &str, entries: &Value, new: impl Fn(&str, &Value) -> String) -> String {
    let mut edited = text.to_string();
    for entry in entries.as_array().into_iter().flatten().rev() {
        let range = offset(text, &entry["range"]["start"])..offset(text, &entry["range"]["end"]);
        edited.replace_range(range.clone(), &new(&text[range], entry));
    }
    edited
}

/// `expected` is a text with a `^`, and with «…» around what is to be found from there.
#[track_caller]
fn finds(method: &str, expected: &str) {
    let (text, answer) = ask(&expected.replace(['«', '»'], ""), method, json!({}));
    assert_eq!(
        edited(&text, &answer["result"], |old, _| format!("«{old}»")),
        expected.replace('^', "")
    );
}

fn rename(marked: &str, name: &str) -> Result<String, String> {
    let (text, answer) = ask(marked, "rename", json!({"newName": name}));
    if let Some(message) = answer["error"]["message"].as_str() {
        return Err(message.into());
    }
    Ok(edited(&text, &answer["result"]["changes"]["file:///a"], |_, _| name.into()))
}

fn hover(marked: &str) -> String {
    ask(marked, "hover", json!({})).1["result"]["contents"]["value"].as_str().unwrap_or("").into()
}

fn completions(marked: &str) -> Vec<String> {
    let (_, answer) = ask(marked, "completion", json!({}));
    let items = answer["result"].as_array().unwrap().iter();
    items.map(|item| item["label"].as_str().unwrap().into()).collect()
}

fn diagnostics(answers: &[Value]) -> &Value {
    let is_about = |answer: &&Value| answer["method"] == "textDocument/publishDiagnostics";
    &answers.iter().rfind(is_about).unwrap()["params"]["diagnostics"]
}

#[test]
fn names_follow_the_scopes() {
    finds("definition", "var x; proc f(«x») is print(\"🌊\", ^x) end x = 1");
    finds("definition", "var «x»; begin var y = ^x, x; skip end");
    finds("definition", "var f; proc «f»() is skip end ^f()");
    finds("definition", "record A(«v»); record B(«v»); var p; p.^v = 1");
    finds("references", "func «f»(n) is «^f» = «f»(n - 1) return print(«f»(1))");
    finds(
        "references",
        "\u{feff}const «n» = 2;\r\nvar a[«^n»]; // n\r\nfor n = 1 to «n» do a[n] = 1 od",
    );
    finds("references", "begin var «^m», c; cond_wait(c, «m»); lock «m»; remove «m» end");
    finds("references", "var «to»; for i = «^to» to «to» do skip od");
    let classes = |a: &str, b: &str, body: &str| {
        format!("class A int {a} method m() skip class B int {b} A a method main() {body}")
    };
    finds("references", &classes("x", "«x»", "«^x» += 1 local int x = «x» skip delocal int x = 1"));
    finds("references", &classes("«x»", "«x»", "«^x» += a.«x»"));
    let either =
        "class A int[] a int «i» method main() local int «^i» = 1 this.a[«i»] += 1 delocal «i» = 1";
    finds("references", either);
    finds("definition", &classes("«x»", "x", "x += a.^x"));
    finds(
        "definition",
        "class A method «m»() skip class B A a method m() skip method main() call a::^m()",
    );
    finds(
        "references",
        "class «A» method m() skip class B inherits «^A» «A»[] a method main() new «A»[1] a",
    );
}

#[test]
fn it_keeps_working_in_a_text_with_errors() {
    finds("references", "var «x»;\nwhile «x» < do «^x» = «x» + od;\nprint(«x»");
    finds("definition", "var x;\nfo\nproc «f»() is skip end\n^f()");
    finds("definition", "var x;\nif x == then for «i» = 1 to 2 do x = ^i od fi");
    finds("definition", "class A inherits Z int «x» method m()\n^x +=\n");
    finds("definition", "var a, b = , «c»\n^c = 1");
    finds("references", "var «^x»; proc p(a) is var x\nx = a end «x» = 1");
    finds("definition", "proc p() is skip\nproc «q»() is skip end\n^q()");
    finds("definition", "class A int x method main() if x then local int «t» = 0\nx += ^t");
    assert_eq!(rename("var ^x; x = ; x = 2", "y").unwrap(), "var y; y = ; y = 2");
}

#[test]
fn a_rename_that_would_change_the_meaning_is_refused() {
    assert_eq!(rename("var ^x, y; x = y", "潮").unwrap(), "var 潮, y; 潮 = y");
    assert_eq!(rename("var ^x; x = 1", "lock").unwrap(), "var lock; lock = 1");
    for (text, name, reason) in [
        ("var ^x, y; skip", "y", "clash"),
        ("var ^x; proc f(y) is x = y end", "y", "clash"),
        ("proc ^f(a) is skip end print(abs(1))", "abs", "clash"),
        ("var ^x; x = 1", "while", "cannot be used"),
        ("var ^x; x = 1", "a b", "not a name"),
        ("print(^abs(1))", "b", "predefined"),
        ("class A int ^x method main() x += 1", "this", "clash"),
        ("^skip", "b", "keyword"),
        ("class A method ^main() skip", "b", "keeps its name"),
        ("class A Stack s method main() new Stack s call s::^push(1)", "b", "library"),
    ] {
        let refusal = rename(text, name).unwrap_err();
        assert!(refusal.contains(reason), "{text}: {refusal}");
    }
}

#[test]
fn a_hover_tells_what_a_name_is() {
    let sharing = "var x, y = 1; // The <b>limit</b>.\npar x = y || skip rap";
    assert!(hover(&sharing.replace("x =", "^x =")).contains("**Shared**"));
    let unshared = hover(&sharing.replace("= y", "= ^y"));
    assert!(
        unshared.contains("**Not shared**") && unshared.contains(r"The \<b\>limit"),
        "{unshared}"
    );
    assert_eq!(
        hover("// Adds `n`.\nproc add(ref x, n) is x += n end ^add(1)"),
        "```\nproc add(ref x, n)\n```\n\nAdds `n`."
    );
    assert!(hover("var x; ^cas(x, 0, 1)").contains("if `x == old`, stores `new`"));
    assert!(hover("^atomic skip end").contains("One step"));
    assert!(hover("class A method main() ^uncall main()").contains("backward"));
    assert!(hover("class A Stack s method main() new ^Stack s").contains("standard library"));
    assert_eq!(hover("skip // ^skip"), "");
}

#[test]
fn completion_offers_what_is_in_scope_nearest_first() {
    let start = "record Node(value, next); var top; proc push(node) is var old; skip end\n";
    assert_eq!(
        completions(&start.replace("skip", "old = ^"))[..5],
        ["node", "old", "Node", "top", "push"]
    );
    assert_eq!(completions(&format!("{start}top.^")), ["value", "next"]);
    assert_eq!(completions(&format!("{start}fet^"))[0], "fetch_add");
    assert!(!completions(&format!("{start}top = ^")).contains(&"old".into()));
    for nowhere in ["// to^", "print(\"to^", "begin var to^"] {
        assert_eq!(completions(&format!("{start}{nowhere}")), [""; 0], "{nowhere}");
    }
    let class = "class A int n method m() skip class B inherits A method main()\nskip\n";
    assert_eq!(completions(&format!("{class}call a::^")), ["m", "main"]);
    assert_eq!(completions(&format!("{class}new ^")), ["A", "B", "int"]);
    assert!(completions(&format!("{class}^")).contains(&"n".into()));
}

#[test]
fn every_keyword_and_predefined_name_is_offered() {
    let offered = completions("skip; ^");
    let manual = crate::support::text("docs/language.md");
    let grammar = manual.split("## Grammar").nth(1).unwrap().split("```").nth(1).unwrap();
    let quoted = grammar.split('"').skip(1).step_by(2);
    let keywords: Vec<&str> = quoted.filter(|word| word.chars().all(char::is_alphabetic)).collect();
    assert!(keywords.len() > 35, "{keywords:?}");
    for word in keywords.into_iter().chain(["nil", "choose", "notify_all", "pending"]) {
        assert!(offered.iter().any(|label| label == word), "{word}");
    }
}

#[test]
fn symbols_nest() {
    fn outline(symbols: &Value) -> String {
        let one = |symbol: &Value| format!("{}({})", symbol["name"], outline(&symbol["children"]));
        symbols
            .as_array()
            .unwrap()
            .iter()
            .map(one)
            .collect::<String>()
            .replace('"', "")
            .replace("()", " ")
    }
    let of = |text| outline(&ask(text, "documentSymbol", json!({})).1["result"]);
    assert_eq!(of("const n = 1; record R(a, b); proc f(p) is var v; skip end"), "n R(a b )f(v )");
    assert_eq!(of("class A int x method main() skip"), "A(x main )");
}

#[test]
fn diagnostics_follow_the_edits_in_utf_16() {
    let text = "var x;\r\nprint(\"🌊\", y)";
    let answers = talk(text, &[]);
    assert_eq!(
        edited(text, diagnostics(&answers), |old, _| format!("«{old}»")),
        text.replace('y', "«y»")
    );
    let range = &diagnostics(&answers)[0]["range"];
    assert_eq!(range["start"], json!({"line": 1, "character": 12}));
    let change = json!({"contentChanges": [{"range": range, "text": "x"}]});
    assert_eq!(diagnostics(&talk(text, &[(false, "didChange", change)])), &json!([]));
    assert_eq!(diagnostics(&talk(text, &[(false, "didClose", json!({}))])), &json!([]));
    let long = format!("print(\"{}\", y)", "🌊".repeat(500));
    assert_eq!(diagnostics(&talk(&long, &[]))[0]["range"]["start"]["character"], 1010);
    assert_eq!(diagnostics(&talk("proc f(m) is lock m end", &[]))[0]["severity"], 2);
    assert_eq!(diagnostics(&talk("class A Stack s method main() new Stack s", &[])), &json!([]));
}

#[test]
fn formatting_gives_an_edit_unless_there_are_errors() {
    let (text, answer) = ask("var x;\r\nx=1;\r\nskip\r\n", "formatting", json!({}));
    let formatted =
        edited(&text, &answer["result"], |_, edit| edit["newText"].as_str().unwrap().into());
    assert_eq!(formatted, "var x;\r\nx = 1;\r\nskip\r\n");
    assert_eq!(ask("x=", "formatting", json!({})).1["result"], Value::Null);
}

#[test]
fn bad_messages_get_errors() {
    assert_eq!(ask("skip", "codeLens", json!({})).1["error"]["code"], -32601);
    let answers = talk("skip", &[(true, "hover", json!({"position": "here"}))]);
    assert!(answers.iter().any(|answer| answer["error"]["code"] == -32602));
    let desk = Desk::new();
    let early = desk.feed("lsp", framed(&json!({"id": 1, "method": "shutdown"})));
    assert!(early.out.contains("-32002") && early.code == 1, "{early:?}");
    let huge = desk.feed("lsp", "Content-Length: 99999999999999\r\n\r\n");
    assert!(huge.err.contains("bad Content-Length") && huge.code == 2, "{huge:?}");
}

fn sources() -> impl Strategy<Value = String> {
    let roopl = skeletons().prop_map(|skeleton| skeleton.with("call m0(x, y)"));
    prop_oneof![all_forms().prop_map(|text| text.0), roopl]
}

/// If the index missed a mention or added a false one, the renamed program would differ.
#[test]
fn a_rename_changes_nothing_but_the_name() {
    let renamed = Tally::new("renamed a name with several mentions");
    proptest!(seeded(300), |(source in sources(), pick in any::<prop::sample::Index>())| {
        let source = source.replace('^', "+");
        let starts = source.match_indices(['x', 'y', 'v', 'n', 'm', 'a', 'N']).map(|(at, _)| at);
        let starts: Vec<usize> = starts.filter(|at| source[..*at].ends_with([' ', '.', '('])).collect();
        prop_assume!(!starts.is_empty());
        let at = *pick.get(&starts);
        let Ok(new) = rename(&format!("{}^{}", &source[..at], &source[at..]), "Q9") else {
            return Ok(());
        };
        // The numbers of names and constants depend on which names are equal. Slots do not.
        let code = |text: &str| {
            let code = format!("{:?}", bytecode(text).code);
            let is_name = |operand: &&str| ["selector: ", "name: ", "Const("].iter().any(|key| operand.contains(key));
            code.split(", ").filter(|operand| !is_name(operand)).collect::<String>()
        };
        prop_assert_eq!(code(&new), code(&source), "{}", new);
        renamed.count_if(new.matches("Q9").count() > 1);
    });
    renamed.assert_at_least(120);
}

#[test]
fn no_damaged_text_makes_a_request_fail() {
    let answered = Tally::new("had errors, and found a definition");
    proptest!(seeded(300), |(source in sources(), rolls in prop::collection::vec(any::<u8>(), 40))| {
        let mut dice = Dice(rolls.into_iter());
        let mut words: Vec<&str> = source.split_inclusive([' ', '\n', '(']).collect();
        let mut place = |count: usize| (dice.below(256) * 256 + dice.below(256)) % count;
        for round in 0..3 {
            let [a, b] = [place(words.len()), place(words.len())];
            words[a] = [words[b], "", "🌊"][(a + round) % 3];
        }
        let text = words.concat();
        let mut requests = vec![(true, "documentSymbol", json!({})), (true, "formatting", json!({}))];
        for _ in 0..5 {
            let at = position(&text, text.floor_char_boundary(place(text.len())));
            for method in ["definition", "references", "hover", "completion", "rename"] {
                requests.push((true, method, json!({"position": at, "newName": "q"})));
            }
        }
        let answers = talk(&text, &requests);
        prop_assert_eq!(answers.iter().filter(|answer| answer["id"].is_u64()).count(), requests.len());
        let has_found = answers.iter().any(|answer| answer["result"][0]["uri"].is_string());
        answered.count_if(has_found && diagnostics(&answers)[0]["severity"] == 1);
    });
    answered.assert_at_least(150);
}
