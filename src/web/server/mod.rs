//! The web server: the page's files, and a socket for each browser tab.

mod assets;
mod guard;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade, close_code};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::serve::ListenerExt;
use serde_json::Value;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};

use super::tab::{self, Tab};

/// Each tab has a thread, and may use as much memory as a run may.
const MOST_TABS: usize = 16;
/// The largest recording takes a third more in base64.
const MOST_MESSAGE_BYTES: usize = 24 << 20;
const TOO_LARGE: &str = "the message is too large";
/// How often the server looks whether it is to stop.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How long the tabs get to hear that the server stops.
const FAREWELL: Duration = Duration::from_millis(100);

/// What all connections share.
pub(super) struct Site {
    /// Answers the requests of one tab until that closes.
    work_for: Box<dyn Fn(&Tab) + Send + Sync>,
    /// What each tab is told first, and again whenever it changes.
    greeting: watch::Sender<String>,
    /// A permit for each further tab that may open.
    free_tabs: Arc<Semaphore>,
    is_stopping: watch::Sender<bool>,
}

impl Site {
    pub(super) fn new(work_for: impl Fn(&Tab) + Send + Sync + 'static) -> Arc<Site> {
        Arc::new(Site {
            work_for: Box::new(work_for),
            greeting: watch::Sender::default(),
            free_tabs: Arc::new(Semaphore::new(MOST_TABS)),
            is_stopping: watch::Sender::default(),
        })
    }

    pub(super) fn set_greeting(&self, greeting: &Value) {
        self.greeting.send_replace(tab::message("greeting", greeting));
    }

    /// Serves until `stop` is set.
    pub(super) fn serve(
        self: &Arc<Self>,
        listener: TcpListener,
        stop: &AtomicBool,
    ) -> io::Result<()> {
        let routes = assets::routes(Router::new().route("/socket", get(connect)))
            .layer(axum::middleware::from_fn(guard::check))
            .with_state(self.clone());
        listener.set_nonblocking(true)?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        runtime.block_on(async {
            // Small answers in a row must not wait for each other's acknowledgement.
            let listener = tokio::net::TcpListener::from_std(listener)?
                .tap_io(|stream| _ = stream.set_nodelay(true));
            let stopped = async {
                while !stop.load(Relaxed) {
                    tokio::time::sleep(POLL_INTERVAL).await;
                }
                self.is_stopping.send_replace(true);
                tokio::time::sleep(FAREWELL).await;
            };
            tokio::select! {
                result = axum::serve(listener, routes).into_future() => result,
                () = stopped => Ok(()),
            }
        })
    }
}

async fn connect(State(site): State<Arc<Site>>, upgrade: WebSocketUpgrade) -> Response {
    match site.free_tabs.clone().try_acquire_owned() {
        Ok(permit) => upgrade
            // A browser that is cut off in the middle of a message may not hear why, so there is some slack.
            .max_message_size(2 * MOST_MESSAGE_BYTES)
            .on_upgrade(move |socket| relay(socket, site, permit)),
        Err(_) => (StatusCode::SERVICE_UNAVAILABLE, "too many tabs are open\n").into_response(),
    }
}

/// Starts a worker for a tab, and carries messages between the two until either ends. The permit
/// is held until the worker has ended, since that is what uses the memory.
async fn relay(mut socket: WebSocket, site: Arc<Site>, permit: OwnedSemaphorePermit) {
    let (tab, mut worker) = tab::link();
    let mut greeting = site.greeting.subscribe();
    let mut is_stopping = site.is_stopping.subscribe();
    let work = move || {
        (site.work_for)(&tab);
        drop(permit);
    };
    if std::thread::Builder::new().stack_size(tab::STACK_BYTES).spawn(work).is_err() {
        return;
    }
    // The loop then sends the present greeting first.
    greeting.mark_changed();
    loop {
        let text = tokio::select! {
            received = socket.recv() => match received {
                Some(Ok(Message::Text(text))) if text.len() > MOST_MESSAGE_BYTES => {
                    return close(socket, close_code::SIZE, TOO_LARGE).await;
                }
                Some(Ok(Message::Text(text))) => match serde_json::from_str(&text) {
                    Ok(request) => {
                        worker.requests.post(request);
                        continue;
                    }
                    Err(error) => tab::trouble(format!("a bad request: {error}")),
                },
                Some(Ok(_)) => continue,
                None => return,
                Some(Err(error)) if error.to_string().contains("too long") => {
                    return close(socket, close_code::SIZE, TOO_LARGE).await;
                }
                Some(Err(_)) => return close(socket, close_code::PROTOCOL, "").await,
            },
            answer = worker.answers.recv() => match answer {
                Some(text) => text,
                None => return,
            },
            Ok(()) = is_stopping.changed() => return close(socket, close_code::AWAY, "ebb has stopped").await,
            Ok(()) = greeting.changed() => greeting.borrow_and_update().clone(),
        };
        if socket.send(Message::text(text)).await.is_err() {
            return;
        }
    }
}

/// Says why the connection ends, and gives the browser time to hear that before it is cut.
async fn close(mut socket: WebSocket, code: u16, reason: &'static str) {
    let _ = socket.send(Message::Close(Some(CloseFrame { code, reason: reason.into() }))).await;
    tokio::time::sleep(10 * FAREWELL).await;
}
