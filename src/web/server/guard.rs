//! Keeping other sites out. A browser lets any page send requests to a local port, and lets one
//! read the answers if its own name has been pointed at this machine.

use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

const POLICY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// Any port will do, since a tunnel may give it another.
fn is_local(host: &str) -> bool {
    let is_port = |port: &str| port.parse::<u16>().is_ok();
    let name = host.rsplit_once(':').filter(|(_, port)| is_port(port)).map_or(host, |it| it.0);
    ["localhost", "127.0.0.1", "[::1]"].iter().any(|local| name.eq_ignore_ascii_case(local))
}

fn is_own(request: &Request) -> bool {
    let all = |name| request.headers().get_all(name).iter().map(|it| it.to_str().unwrap_or("?"));
    let [host] = all(header::HOST).collect::<Vec<_>>()[..] else { return false };
    is_local(host)
        && request.uri().authority().is_none_or(|it| it == host)
        && all(header::ORIGIN).all(|origin| origin.strip_prefix("http://") == Some(host))
}

pub(super) async fn check(request: Request, next: Next) -> Response {
    if !is_own(&request) {
        let advice = "ebb answers only its own page, at localhost or 127.0.0.1\n";
        return (StatusCode::FORBIDDEN, advice).into_response();
    }
    let mut response = next.run(request).await;
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    response.headers_mut().extend(headers.map(|(name, it)| (name, HeaderValue::from_static(it))));
    response
}
