//! The web server: the page's files, and a socket for each browser tab.

mod assets;
mod guard;
mod tab;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::serve::ListenerExt;
use serde_json::Value;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};

pub(crate) use tab::{Edit, Request, Tab};

/// Each tab has a thread, and may use as much memory as a run may.
const MOST_TABS: usize = 16;
const MOST_BYTES: usize = 4 << 20;
const POLL: Duration = Duration::from_millis(50);

/// What is served.
pub(crate) struct Site {
    /// Answers the requests of one tab until that closes.
    attend: Box<dyn Fn(&Tab) + Send + Sync>,
    /// What each tab is told first, and again whenever it changes.
    greeting: watch::Sender<String>,
    seats: Arc<Semaphore>,
}

impl Site {
    pub(crate) fn new(attend: impl Fn(&Tab) + Send + Sync + 'static) -> Arc<Site> {
        Arc::new(Site {
            attend: Box::new(attend),
            greeting: watch::Sender::default(),
            seats: Arc::new(Semaphore::new(MOST_TABS)),
        })
    }

    pub(crate) fn greet(&self, greeting: &Value) {
        self.greeting.send_replace(tab::message("greeting", greeting));
    }

    /// Serves until `stop` is set.
    pub(crate) fn serve(
        self: &Arc<Self>,
        listener: TcpListener,
        stop: &AtomicBool,
    ) -> io::Result<()> {
        let routes = assets::routes(Router::new().route("/socket", get(connect)))
            .layer(axum::middleware::from_fn(guard::check))
            .with_state(self.clone());
        listener.set_nonblocking(true)?;
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            // Small answers in a row must not wait for each other's acknowledgement.
            let listener = tokio::net::TcpListener::from_std(listener)?
                .tap_io(|stream| _ = stream.set_nodelay(true));
            let stopped = async {
                while !stop.load(Relaxed) {
                    tokio::time::sleep(POLL).await;
                }
            };
            tokio::select! {
                result = axum::serve(listener, routes).into_future() => result,
                () = stopped => Ok(()),
            }
        })
    }
}

async fn connect(State(site): State<Arc<Site>>, upgrade: WebSocketUpgrade) -> Response {
    match site.seats.clone().try_acquire_owned() {
        Ok(seat) => upgrade
            .max_message_size(MOST_BYTES)
            .on_upgrade(move |socket| converse(socket, site, seat)),
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, "too many tabs are open\n").into_response(),
    }
}

async fn converse(mut socket: WebSocket, site: Arc<Site>, seat: OwnedSemaphorePermit) {
    let ((tab, post, mut answers), mut greeting) = (Tab::new(), site.greeting.subscribe());
    let work = move || {
        (site.attend)(&tab);
        drop(seat);
    };
    if std::thread::Builder::new().stack_size(8 << 20).spawn(work).is_err() {
        return;
    }
    greeting.mark_changed();
    loop {
        let text = tokio::select! {
            received = socket.recv() => match received {
                Some(Ok(Message::Text(text))) => match serde_json::from_str(&text) {
                    Ok(request) => {
                        post.deliver(request);
                        continue;
                    }
                    Err(error) => tab::trouble(format!("a bad request: {error}")),
                },
                Some(Ok(_)) => continue,
                None | Some(Err(_)) => return,
            },
            answer = answers.recv() => match answer {
                Some(text) => text,
                None => return,
            },
            Ok(()) = greeting.changed() => greeting.borrow_and_update().clone(),
        };
        if socket.send(Message::text(text)).await.is_err() {
            return;
        }
    }
}
