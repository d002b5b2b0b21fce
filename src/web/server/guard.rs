//! Keeping other sites out. A browser lets any page send requests to a local port, and lets one
//! read the answers if its own name has been pointed at this machine.

use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

const CONTENT_POLICY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// Whether a `Host` header names this machine. Any port will do, since a tunnel may change it.
fn is_local(host: &str) -> bool {
    let name = match host.rsplit_once(':') {
        Some((name, port)) if port.parse::<u16>().is_ok() => name,
        _ => host,
    };
    ["localhost", "127.0.0.1", "[::1]"].iter().any(|local| name.eq_ignore_ascii_case(local))
}

/// Whether a request names exactly one host, which is local, and comes from no other origin.
fn is_own(request: &Request) -> bool {
    let values = |name| {
        // A value that is not text must fail to match, and not be skipped.
        request.headers().get_all(name).iter().map(|value| value.to_str().unwrap_or("?"))
    };
    let hosts: Vec<&str> = values(header::HOST).collect();
    let [host] = hosts[..] else { return false };
    is_local(host)
        && request.uri().authority().is_none_or(|authority| authority == host)
        && values(header::ORIGIN).all(|origin| origin.strip_prefix("http://") == Some(host))
}

/// Refuses requests from other sites, and adds the security headers to all other responses.
pub(super) async fn check(request: Request, next: Next) -> Response {
    if !is_own(&request) {
        let advice = "ebb answers only its own page, at localhost or 127.0.0.1\n";
        return (StatusCode::FORBIDDEN, advice).into_response();
    }
    let mut response = next.run(request).await;
    let headers = [
        (header::CONTENT_SECURITY_POLICY, CONTENT_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    for (name, value) in headers {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
