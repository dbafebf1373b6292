//! Servers that do the least that a carrier allows, each in a process of its own as ours is.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use axum::Json;
use futures_util::StreamExt;
use serde_json::{Value, json};

pub(crate) const FLAG: &str = "--ceiling";
pub(crate) const ECHO_SUBJECT: &str = "echo";

/// Killed when dropped.
pub(crate) struct Process(pub(crate) Child);

/// Starts `axum` on an address or `echo` on a NATS URL, and gives where it answers.
pub(crate) fn start(name: &str, address: &str) -> (Process, String) {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let mut child = Process(
        command
            .args([FLAG, name, address])
            .stdout(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let ready = BufReader::new(child.0.stdout.take().unwrap())
        .lines()
        .next()
        .unwrap()
        .unwrap();
    (child, ready)
}

#[tokio::main]
pub(crate) async fn serve(name: &str, address: &str) {
    if name == "axum" {
        let listener = tokio::net::TcpListener::bind(address).await.unwrap();
        println!("{}", listener.local_addr().unwrap());
        let parse = async |Json(_): Json<Value>| Json(json!({ "decision": true }));
        return axum::serve(
            listener,
            axum::Router::new().route(crate::http::PATH, axum::routing::post(parse)),
        )
        .await
        .unwrap();
    }
    let nats = async_nats::connect(address).await.unwrap();
    let mut requests = nats.subscribe(ECHO_SUBJECT).await.unwrap();
    nats.flush().await.unwrap();
    println!("{address}");
    while let Some(request) = requests.next().await {
        nats.publish(request.reply.unwrap(), request.payload)
            .await
            .unwrap();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}
