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
        "index.html",
        "icon.svg",
        "layout.css",
        "theme.css",
        "views.css",
        "main.js",
        "code.js",
        "dom.js",
        "editor.js",
        "graph.js",
        "lanes.js",
        "link.js",
        "result.js",
        "schedules.js",
        "socket.js",
        "state.js",
        "tabs.js",
        "timeline.js",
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
