//! Keeps other sites from working the station through the operator's browser.

use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

/// Another site can make a browser call loopback, also by pointing a name of its own there.
fn is_from_own_page(port: u16, headers: &HeaderMap) -> bool {
    let text = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
    let host = text("host").filter(|host| {
        ["127.0.0.1", "localhost"]
            .iter()
            .any(|own| *host == format!("{own}:{port}"))
    });
    host.is_some_and(|host| text("origin").is_none_or(|origin| origin == format!("http://{host}")))
        && text("sec-fetch-site").is_none_or(|site| site == "same-origin" || site == "none")
}

pub async fn guard(port: u16, request: Request, next: Next) -> Response {
    const POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'";
    if !is_from_own_page(port, request.headers()) {
        return (
            StatusCode::FORBIDDEN,
            "The station answers only its own page, at 127.0.0.1.",
        )
            .into_response();
    }
    let mut response = next.run(request).await;
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}
