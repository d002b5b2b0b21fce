//! The declarations that generated models draw on. Each uses only those above it.

/// Each with the name that it declares.
const DECLARATIONS: [(&str, &str); 36] = [
    ("top", "const top = 1;"),
    ("Node", "record Node(value, next);"),
    ("Monitor", "record Monitor(count, mutex, changed);"),
    ("Request", "record Request(value, reply);"),
    ("x", "var x, y, z, m, s = 1, a = [0, 1], g[2][2];"),
    ("wide", "var wide = 4611686018427387904;"),
    ("head", "var head = Node(1, Node(0, nil));"),
    ("spare", "var spare = Node(0, nil);"),
    ("links", "var links[2] = Node(0, nil);"),
    ("cells", "var cells = array(2);"),
    ("holder", "var holder = Node(0, array(2));"),
    ("monitor", "var monitor = Monitor(0, 0, 0);"),
    ("meeting", "var meeting = channel(0);"),
    ("slot", "var slot = channel(1);"),
    ("queue", "var queue = channel(2);"),
    ("inbox", "var inbox[2] = channel(1);"),
    ("mail", "var mail = channel(1);"),
    ("requests", "var requests = channel(1);"),
    ("put", "proc put(ref p, value) is p = value end"),
    ("swap", "proc swap(ref p, ref q) is var t = p; p = q; q = t end"),
    ("take", "proc take(ref p) is atomic await p > 0; p -= 1 end end"),
    ("pass_on", "proc pass_on(ref p, ref row) is swap(p, row[len(row) - 1]) end"),
    ("fill", "proc fill(ref grid, value) is put(grid[1][value != 0], value) end"),
    ("both", "proc both(ref p, ref q) is par p += 1 || q = p rap end"),
    (
        "find",
        "func find(ref row) is for i = 0 to top do atomic if row[i] then return i fi end od return -1",
    ),
    ("peek", "func peek(ref p) is return p"),
    (
        "push",
        "proc push(ref link, node) is while true do begin var old = link;
node.next = old; if cas(link, old, node) then return fi end od end",
    ),
    (
        "pop",
        "func pop(ref link) is while true do pop = link;
if pop == nil or cas(link, pop, pop.next) then break fi od return",
    ),
    (
        "append",
        "proc append(ref link, node, depth) is if not cas(link, nil, node) and depth then
append(link.next, node, depth - 1) fi end",
    ),
    (
        "total",
        "func total(node) is for i = 0 to 2 do if node == nil then break fi;
total += node.value; node = node.next od return",
    ),
    (
        "produce",
        "proc produce(ref count, ref mutex, ref changed) is lock mutex; count += 1;
notify(changed); unlock mutex end",
    ),
    (
        "consume",
        "proc consume(ref count, ref mutex, ref changed) is lock mutex;
while count == 0 do cond_wait(changed, mutex) od;
count -= 1; unlock mutex end",
    ),
    (
        "serve",
        "proc serve(ref p) is var request = receive(requests);
send(request.reply, exchange(p, request.value)) end",
    ),
    (
        "ask",
        "func ask(value, room) is var request = Request(value, channel(room));
send(requests, request);
ask = receive(request.reply); free(request) return",
    ),
    ("select", "func select() is atomic select = receive(inbox[choose(0, 1)]) end return"),
    ("first", "func first(ref row) is return row[0]"),
];

pub(super) fn mentions(text: &str, word: &str) -> bool {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|other| other == word)
}

/// Puts the declarations that a text needs in front of it. The plain variables are always there.
pub(super) fn with_prelude(body: &str) -> String {
    let mut text = body.to_string();
    for (name, declaration) in DECLARATIONS.into_iter().rev() {
        let is_implied = match name {
            "x" => true,
            "Node" => mentions(&text, "mine"),
            "Request" => mentions(&text, "serve"),
            _ => false,
        };
        if is_implied || mentions(&text, name) {
            text = format!("{declaration}\n{text}");
        }
    }
    text
}
