//! Evidence as files: the pack, an event's proof and the checkpoint.

use std::sync::Arc;

use axum::extract::{Form, Path, State};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use grantlog_api::{Code, Error, GetCheckpoint, Provable, Prove, When};
use grantlog_policy::Position;
use grantlog_report::{Brief, Pack};

use crate::Console;
use crate::visit::{Fields, Visit};

struct File {
    name: String,
    media_type: &'static str,
    text: String,
}

pub(crate) async fn send(
    State(console): State<Arc<Console>>,
    Path(name): Path<String>,
    headers: HeaderMap,
    Form(fields): Form<Fields>,
) -> Response {
    let mut visit = match Visit::begin(&console, &headers, "", fields).await {
        Ok(visit) => visit,
        Err(response) => return *response,
    };
    // What goes wrong with a pack is shown with its form.
    let (template, path) = match &*name {
        "pack" => ("evidence.html", "report"),
        _ => ("error.html", ""),
    };
    match make(&name, &mut visit).await {
        Ok(File {
            name,
            media_type,
            text,
        }) => {
            let disposition = format!("attachment; filename=\"{name}\"");
            (
                [
                    (CONTENT_TYPE, media_type),
                    (CONTENT_DISPOSITION, &*disposition),
                ],
                text,
            )
                .into_response()
        }
        Err(error) => console.page(template, visit.frame(path), Some(error)),
    }
}

async fn make(name: &str, visit: &mut Visit) -> Result<File, Error> {
    visit.travel().await?;
    let (client, fields) = (&visit.visitor.client, &visit.fields);
    let (name, media_type, text) = match name {
        "pack" => {
            let from = fields.when("from")?.unwrap_or(When::Position(Position(1)));
            let brief = Brief::new(from, visit.at, fields.parsed("on")?);
            let pack = Pack::make(client, brief).await?;
            (
                "access-evidence.html".to_owned(),
                "text/html; charset=utf-8",
                pack.html,
            )
        }
        "proof" => {
            let position = Position(fields.required("position")?);
            let proof = client
                .ask(&Prove::new(Provable::Includes(position)))
                .await?;
            let json = serde_json::to_string(&proof).map_err(Error::internal)?;
            (
                format!("event-{position}.proof"),
                "application/json",
                json + "\n",
            )
        }
        "checkpoint" => {
            let signed = client.ask(&GetCheckpoint::default()).await?;
            (
                format!("{}.checkpoint", signed.position),
                "text/plain; charset=utf-8",
                signed.note,
            )
        }
        _ => return Err(Error::new(Code::NotFound, "the console has no such page")),
    };
    Ok(File {
        name,
        media_type,
        text,
    })
}
