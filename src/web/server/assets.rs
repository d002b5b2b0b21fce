//! The files of the page, which are part of the binary.

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../page/", $name)))),*] };
}

pub(super) fn routes<S: Clone + Send + Sync + 'static>(router: Router<S>) -> Router<S> {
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
    files.into_iter().fold(router, |router, (name, content)| {
        let (path, kind) = match name.rsplit('.').next() {
            Some("html") => ("", "text/html; charset=utf-8"),
            Some("css") => (name, "text/css; charset=utf-8"),
            Some("svg") => (name, "image/svg+xml"),
            _ => (name, "text/javascript; charset=utf-8"),
        };
        router.route(&format!("/{path}"), get(([(CONTENT_TYPE, kind)], content)))
    })
}
