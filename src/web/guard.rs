//! What every request passes first: who may ask, how much, and the headers of every answer.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use axum::body::{Body, to_bytes};
use axum::extract::{MatchedPath, Request, State};
use axum::http::header::{self, AsHeaderName, HeaderMap, HeaderValue};
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::problem::{MEDIA_TYPE, Problem};
use super::state::{App, Shared};

const MAX_BODY_BYTES: usize = 64 << 20;
const BODY_TIME: Duration = Duration::from_secs(120);
pub(super) const COOKIE: &str = "giftr";
/// Signed, this is the cookie's value.
pub(super) const LOGGED_IN: &str = "logged in";
const PAGE_POLICY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; object-src 'none'";
/// Whatever an indexed file holds, it cannot run as part of this site.
const DATA_POLICY: &str = "sandbox; default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'";

fn text(headers: &HeaderMap, name: impl AsHeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

fn is_loopback(host: &str) -> bool {
    let name = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
    name.eq_ignore_ascii_case("localhost")
        || name.trim_matches(['[', ']']).parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

fn is_public(path: &str) -> bool {
    matches!(path, "/" | "/healthz" | "/api/v1/openapi.json") || path.starts_with("/page/")
}

fn authorise(app: &App, request: &Request) -> Result<(), Problem> {
    let (service, headers, path) = (&app.service, request.headers(), request.uri().path());
    // Comparing signatures of both sides keeps the time from telling how much was right.
    let same = |given: &str, expected: &str| service.signature(given) == service.signature(expected);
    let host = text(headers, header::HOST).unwrap_or_default();
    // A foreign name that resolves to this machine would make a foreign page same-origin.
    if service.policy.token.is_none() && !is_loopback(host) {
        return Err(Problem::new(
            StatusCode::FORBIDDEN,
            "without --token, the Host must be localhost or a loopback address",
        ));
    }
    let key = request
        .uri()
        .query()
        .and_then(|query| query.strip_prefix("key="))
        .filter(|_| request.method() == Method::GET && path.ends_with("/thumbnail"));
    if is_public(path) || key.is_some_and(|key| same(key, &service.signature(path))) {
        return Ok(());
    }
    let other_origin = text(headers, header::ORIGIN).is_some_and(|origin| {
        !origin.split_once("://").is_some_and(|(_, authority)| authority.eq_ignore_ascii_case(host))
    });
    if other_origin || text(headers, "sec-fetch-site").is_some_and(|site| site != "same-origin" && site != "none") {
        return Err(Problem::new(StatusCode::FORBIDDEN, "pages of another origin may not use this server"));
    }
    let Some(token) = &service.policy.token else { return Ok(()) };
    let bearer = text(headers, header::AUTHORIZATION)
        .and_then(|value| value.split_once(' '))
        .filter(|parts| parts.0.eq_ignore_ascii_case("bearer"));
    let mut cookies =
        text(headers, header::COOKIE).unwrap_or_default().split(';').filter_map(|cookie| cookie.trim().split_once('='));
    let known = bearer.map_or_else(
        || cookies.any(|(name, value)| name == COOKIE && same(value, &service.signature(LOGGED_IN))),
        |(_, given)| same(given.trim(), token),
    );
    if known {
        Ok(())
    } else {
        Err(Problem::new(StatusCode::UNAUTHORIZED, "this server needs its token: send `Authorization: Bearer TOKEN`"))
    }
}

async fn admit(app: &App, request: Request, next: Next) -> Result<Response, Problem> {
    authorise(app, &request)?;
    if is_public(request.uri().path()) {
        return Ok(next.run(request).await);
    }
    let too_large = || {
        Problem::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("the body is larger than the limit of {} MiB", MAX_BODY_BYTES >> 20),
        )
    };
    let length =
        axum::body::HttpBody::size_hint(request.body()).upper().map_or(MAX_BODY_BYTES, |length| length as usize);
    if length > MAX_BODY_BYTES {
        return Err(too_large());
    }
    let share = (1 + (length >> 20)).min(app.service.policy.max_connections);
    let busy = |_| {
        Problem::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "the server is at its limit of concurrent requests (--max-connections); try again",
        )
    };
    let _share = app.capacity.try_acquire_many(share as u32).map_err(busy)?;
    let (parts, body) = request.into_parts();
    let body = tokio::time::timeout(BODY_TIME, to_bytes(body, MAX_BODY_BYTES)).await;
    let body = body
        .map_err(|_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the body took too long to arrive"))?
        .map_err(|_| too_large())?;
    Ok(next.run(Request::from_parts(parts, Body::from(body))).await)
}

/// Axum's own refusals are plain text.
async fn as_problem(response: Response) -> Response {
    if response.status().as_u16() < 400 || text(response.headers(), header::CONTENT_TYPE) == Some(MEDIA_TYPE) {
        return response;
    }
    let (parts, body) = response.into_parts();
    let detail = to_bytes(body, 1 << 16).await.ok().filter(|text| !text.is_empty());
    let detail = detail.as_ref().map_or("see /api/v1/openapi.json for the paths and their methods".into(), |text| {
        String::from_utf8_lossy(text)
    });
    let mut response = Problem::new(parts.status, detail).into_response();
    response.headers_mut().extend(parts.headers.get(header::ALLOW).map(|allow| (header::ALLOW, allow.clone())));
    response
}

pub(super) async fn guard(State(app): Shared, request: Request, next: Next) -> Response {
    let (start, route, is_page) =
        (Instant::now(), request.extensions().get::<MatchedPath>().cloned(), request.uri().path() == "/");
    let mut response = as_problem(admit(&app, request, next).await.into_response()).await;
    let fixed = [
        (header::CONTENT_SECURITY_POLICY, if is_page { PAGE_POLICY } else { DATA_POLICY }),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "private, no-cache"),
    ];
    response.headers_mut().extend(fixed.map(|(name, value)| (name, HeaderValue::from_static(value))));
    let route = route.as_ref().map_or("unknown", MatchedPath::as_str);
    tracing::debug!(route, status = response.status().as_u16(), took = ?start.elapsed(), "http");
    app.service.metrics.record(route, response.status().as_u16(), start.elapsed());
    response
}
