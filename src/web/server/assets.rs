//! The files of the page, which are part of the binary.

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../page/", $name)))),*] };
}

/// Adds a route for each file. `index.html` is at `/`.
pub(super) fn routes<S: Clone + Send + Sync + 'static>(mut router: Router<S>) -> Router<S> {
    let files = files![
        "boxes.js",
        "caption.js",
        "code.js",
        "completion.js",
        "dom.js",
        "driver.js",
        "editing.js",
        "editor.css",
        "editor.js",
        "files.js",
        "graph.js",
        "hues.js",
        "icon.svg",
        "index.html",
        "lanes.js",
        "layout.css",
        "link.js",
        "main.js",
        "processes.js",
        "races.js",
        "result.js",
        "ring.js",
        "routing.js",
        "schedule.js",
        "search.js",
        "settings.js",
        "socket.js",
        "tabs.js",
        "theme.css",
        "timeline.css",
        "timeline.js",
        "undo.js",
        "views.css",
        "visits.js"
    ];
    for (name, content) in files {
        let (path, kind) = match name.rsplit('.').next() {
            Some("html") => ("", "text/html; charset=utf-8"),
            Some("css") => (name, "text/css; charset=utf-8"),
            Some("svg") => (name, "image/svg+xml"),
            _ => (name, "text/javascript; charset=utf-8"),
        };
        router = router.route(&format!("/{path}"), get(([(CONTENT_TYPE, kind)], content)));
    }
    router
}
