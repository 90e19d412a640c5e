//! The page's routes. They are the page's own, and may change with it.

use std::sync::Arc;

use axum::extract::{Path, Request as HttpRequest, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use lcdrig_core::Problem;
use lcdrig_lots::{Lot, Request};
use lcdrig_record::unit::Inspection;
use lcdrig_report::html;
use lcdrig_workflows::files;
use lcdrig_workflows::lots::Opening;
use serde::Deserialize;
use serde_json::{Value, json};

use super::worker::Order;
use super::{Live, Phase, Station, view};

type Shared = State<Arc<Station>>;
type Reply<T = Json<Value>> = Result<T, Refusal>;

struct Refusal(Problem);

impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        Self(problem)
    }
}

impl IntoResponse for Refusal {
    /// An operator's slip is an ordinary answer, and no error of the request's.
    fn into_response(self) -> Response {
        Json(json!({"refused": view::problem(&self.0)})).into_response()
    }
}

pub(super) fn router(station: Arc<Station>, port: u16) -> Router {
    let asset = |kind: &'static str, text: &'static str| {
        get(move || async move { ([(header::CONTENT_TYPE, kind)], text) })
    };
    Router::new()
        .route(
            "/",
            asset(
                "text/html; charset=utf-8",
                include_str!("assets/station.html"),
            ),
        )
        .route(
            "/station.css",
            asset("text/css", include_str!("assets/station.css")),
        )
        .route(
            "/station.js",
            asset("text/javascript", include_str!("assets/station.js")),
        )
        .route(
            "/report",
            get(|State(station): Shared| async move {
                current(&station)
                    .and_then(|lot| Ok(Html(html::lot(&station.store().report(&lot)?))))
            }),
        )
        .route(
            "/unit/{entry}",
            get(
                |State(station): Shared, Path(entry): Path<String>| async move {
                    Reply::Ok(Html(html::render(&station.store().record(&entry)?)))
                },
            ),
        )
        .route(
            "/page/live",
            get(|State(station): Shared| async move { Json(view::live(&station)) }),
        )
        .route(
            "/page/lots",
            get(|State(station): Shared| async move { Reply::Ok(Json(view::lots(&station)?)) }),
        )
        .route("/page/choose", post(choose))
        .route("/page/open", post(open))
        .route("/page/scan", post(scan))
        .route("/page/answer", post(answer))
        .route("/page/close", post(close))
        .layer(middleware::from_fn(move |request, next| {
            guard(port, request, next)
        }))
        .with_state(station)
}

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

async fn guard(port: u16, request: HttpRequest, next: Next) -> Response {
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

fn done() -> Reply {
    Ok(Json(json!({})))
}

fn current(station: &Station) -> Reply<Lot> {
    Ok(station
        .store()
        .station_lot(&station.setup.test.station)?
        .ok_or_else(|| Problem::input("no lot is chosen", "choose or open one"))?)
}

fn idle(station: &Station) -> Result<(), Problem> {
    match station.live().phase {
        Phase::Idle => Ok(()),
        _ => Err(Problem::input(
            "a unit is being tested",
            "wait for its verdict",
        )),
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Form {
    lot: String,
    panel: String,
    supplier: String,
    order: String,
    date_code: String,
    size: String,
}

async fn choose(State(station): Shared, Json(form): Json<Form>) -> Reply {
    idle(&station)?;
    let store = station.store();
    store.set_station_lot(&station.setup.test.station, &store.lot(&form.lot)?)?;
    done()
}

async fn open(
    State(station): Shared,
    Json(Form {
        lot,
        panel,
        supplier,
        order,
        date_code,
        size,
    }): Json<Form>,
) -> Reply {
    idle(&station)?;
    let store = station.store();
    let setup = &station.setup;
    let spec = setup
        .config
        .modules(&[])?
        .into_iter()
        .find(|spec| spec.name == panel)
        .ok_or_else(|| {
            Problem::input("this bench has no such module", "choose one from the list")
        })?;
    let opening = Opening {
        name: lot,
        supplier,
        order,
        date_code,
        size: size.trim().parse().ok(),
        ..Opening::default()
    };
    store.set_station_lot(
        &setup.test.station,
        &opening.open(&store, &setup.config, &spec, setup.test.operator.clone())?,
    )?;
    done()
}

async fn close(State(station): Shared, Json(_): Json<Form>) -> Reply {
    idle(&station)?;
    let lot = current(&station)?;
    station.store().close(&lot, &station.setup.test.operator)?;
    done()
}

#[derive(Deserialize)]
struct Scan {
    #[serde(flatten)]
    request: Request,
    #[serde(default)]
    faults: Vec<String>,
}

/// Handlers run one at a time, so nothing comes between the check for a test and the start of this one.
async fn scan(
    State(station): Shared,
    Json(Scan {
        mut request,
        faults,
    }): Json<Scan>,
) -> Reply {
    idle(&station)?;
    let lot = current(&station)?;
    request.serial = if request.serial.trim() == "-" {
        String::new()
    } else {
        files::serial(&request.serial)?
    };
    request.source = None;
    request.reason = request
        .reason
        .filter(|reason| !reason.trim().is_empty() && reason.trim() != request.serial);
    let report = station.store().report(&lot)?;
    if report.closing.is_none() && report.is_repeat(&request) && request.reason.is_none() {
        return Ok(Json(json!({"repeat": request.serial})));
    }
    report.admit(&request)?;
    let mut live = station.live();
    *live = Live {
        phase: Phase::Testing {
            stage: "connecting".into(),
            done: 0,
            all: 1,
        },
        serial: request.serial.clone(),
        question: live.question,
        ..Live::default()
    };
    let _ = station.orders.send(Order {
        lot,
        request,
        faults,
    });
    done()
}

#[derive(Deserialize)]
struct Answer {
    question: u64,
    text: String,
}

async fn answer(State(station): Shared, Json(Answer { question, text }): Json<Answer>) -> Reply {
    let mut live = station.live();
    match &live.phase {
        Phase::Inspecting { .. } if question == live.question => drop(text.parse::<Inspection>()?),
        Phase::Measuring { quantity, .. } if question == live.question => {
            drop(quantity.read(&text)?)
        }
        _ => return done(),
    }
    live.phase = Phase::Testing {
        stage: "going on".into(),
        done: 1,
        all: 1,
    };
    let _ = station.answers.send(text);
    done()
}
